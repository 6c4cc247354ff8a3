# The shape of Azure-Samples/azure-spring-boot-samples, servicebus-multibinders.
spring.cloud:
  azure.credential.managed-identity-client-id: 11111111-1111-1111-1111-111111111111
  stream.binders:
    first.environment.spring.cloud.azure.servicebus.connection-string: Endpoint=sb://one.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=bWFkZS11cC1rZXk=
    second.environment.spring.cloud.azure.servicebus.connection-string: Endpoint=sb://two.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=bWFkZS11cC1rZXk=
