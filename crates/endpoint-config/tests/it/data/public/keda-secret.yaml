# The shape of kedacore/sample-dotnet-worker-servicebus-queue, deploy-queue-processor.
apiVersion: apps/v1
kind: Deployment
metadata: {name: worker}
spec:
  template:
    spec:
      containers:
      - name: worker
        env:
        - {name: APP_SERVICEBUS_CONNECTIONSTRING, valueFrom: {secretKeyRef: {name: s, key: BUS}}}
---
apiVersion: keda.k8s.io/v1alpha1
kind: ScaledObject
metadata: {name: scaler}
spec:
  triggers: [{type: azure-servicebus, metadata: {connection: APP_SERVICEBUS_CONNECTIONSTRING}}]
---
apiVersion: v1
kind: Secret
metadata: {name: s}
data:
  BUS: RW5kcG9pbnQ9c2I6Ly9kZW1vLnNlcnZpY2VidXMud2luZG93cy5uZXQvO1NoYXJlZEFjY2Vzc0tleU5hbWU9c2VuZDtTaGFyZWRBY2Nlc3NLZXk9YldGa1pTMTFjQzFyWlhrPQo=
