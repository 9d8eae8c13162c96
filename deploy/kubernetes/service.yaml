apiVersion: v1
kind: Service
metadata:
  name: quietheat
  labels:
    app.kubernetes.io/name: quietheat
spec:
  selector:
    app.kubernetes.io/name: quietheat
  ports:
    - {name: http, port: 8000, targetPort: http}
