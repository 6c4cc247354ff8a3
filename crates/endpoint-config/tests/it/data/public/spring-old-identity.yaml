# The shape of Azure-Samples/azure-spring-boot-samples, single-namespace.
spring.cloud.azure:
  credential: {managed-identity-client-id: 11111111-1111-1111-1111-111111111111}
  profile: {tenant-id: 11111111-1111-1111-1111-111111111111}
  servicebus: {namespace: demo}
