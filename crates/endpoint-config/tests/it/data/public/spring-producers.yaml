# The shape of Azure-Samples/azure-spring-boot-samples, multiple-namespaces.
servicebus.producers[0]:
  namespace: demo
  credential: {client-id: 11111111-1111-1111-1111-111111111111, client-secret: bWFkZS11cA}
  profile: {tenant-id: 11111111-1111-1111-1111-111111111111}
