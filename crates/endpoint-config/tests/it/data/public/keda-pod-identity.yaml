# The shape of kedacore/sample-dotnet-worker-servicebus-queue, managed-identity.
apiVersion: aadpodidentity.k8s.io/v1
kind: AzureIdentity
metadata: {name: worker}
spec: {type: 0, clientID: 11111111-1111-1111-1111-111111111111}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: worker}
spec:
  template:
    spec:
      containers:
      - name: worker
        env:
        - {name: APP_SERVICEBUS_HOST_NAME, value: demo.servicebus.windows.net}
