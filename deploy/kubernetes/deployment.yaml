apiVersion: apps/v1
kind: Deployment
metadata:
  name: quietheat
  labels:
    app.kubernetes.io/name: quietheat
spec:
  # No `replicas`: the autoscaler owns the number.
  selector:
    matchLabels:
      app.kubernetes.io/name: quietheat
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: quietheat
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set QUIETHEAT_PORT
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: quietheat
      initContainers:
        # One transaction, under a lock. If it fails, the rollout stops and the old pods go on serving.
        - name: migrate
          image: quietheat
          args: [migrate]
          envFrom:
            - configMapRef: {name: quietheat}
          env:
            - name: QUIETHEAT_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: quietheat, key: database-url}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: quietheat
          image: quietheat
          args: [serve]
          ports:
            - {name: http, containerPort: 8000}
          envFrom:
            - configMapRef: {name: quietheat}
          env:
            - name: QUIETHEAT_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: quietheat, key: database-url}
            - name: QUIETHEAT_API_KEY
              valueFrom:
                secretKeyRef: {name: quietheat, key: api-key}
          resources:
            requests: {cpu: "1", memory: 768Mi}
            limits: {cpu: "2", memory: 2Gi, ephemeral-storage: 1Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          # Both are patient: every site calls at the quarter hour, and a busy pod is not a broken one.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]} # until the Service has stopped sending calls here
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
