# The shape of hmcts/bulk-scan-processor, values.preview.template.yaml.
java:
  secrets:
    SB_ACCESS_KEY: {secretRef: bus-secret, key: primaryKey}
  environment:
    QUEUE_SEND_ACCESS_KEY: "$(SB_ACCESS_KEY)"
    QUEUE_NAMESPACE: "$(SB_NAMESPACE)"
servicebus: {enabled: true}
