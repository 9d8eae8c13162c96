# The Secret that the pods need. It is not among the kustomization's resources, so that applying those never
# replaces your values. Left blank, no pod starts.
apiVersion: v1
kind: Secret
metadata:
  name: quietheat
  namespace: quietheat
stringData:
  api-key: "" # a long random secret: openssl rand -hex 32
  database-url: "" # postgresql://USER:PASSWORD@HOST/NAME
