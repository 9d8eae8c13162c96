apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: quietheat
  labels:
    app.kubernetes.io/name: quietheat
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: quietheat}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        # Of the request, which is half the limit: so 70 % of what a pod may use.
        target: {type: Utilization, averageUtilization: 140}
  behavior:
    # The load is a burst every 15 minutes, over before a new pod is up. So the pods that one burst asked for
    # are kept for the next ones.
    scaleDown:
      stabilizationWindowSeconds: 3600
      policies:
        - {type: Pods, value: 1, periodSeconds: 900}
    scaleUp:
      policies:
        - {type: Pods, value: 2, periodSeconds: 900}
