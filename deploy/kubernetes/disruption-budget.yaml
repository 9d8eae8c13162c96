apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: quietheat
  labels:
    app.kubernetes.io/name: quietheat
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: quietheat
