# The shape of kedacore/sample-dotnet-worker-servicebus-queue, workload-identity.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: worker
  annotations: {azure.workload.identity/client-id: 11111111-1111-1111-1111-111111111111}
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
