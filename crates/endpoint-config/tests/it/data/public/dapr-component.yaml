# The shape of Azure/aca-dotnet-workshop, containerapps-pubsub-svcbus.yaml.
componentType: pubsub.azure.servicebus
metadata:
- {name: namespaceName, value: demo.servicebus.windows.net}
scopes: [api]
