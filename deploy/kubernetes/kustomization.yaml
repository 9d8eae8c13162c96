# A fleet on PostgreSQL. Make the Secret first, as docs/deploying.md says, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: quietheat
resources:
  - deployment.yaml
  - service.yaml
  - autoscaler.yaml
  - disruption-budget.yaml
images:
  - name: quietheat
    newName: registry.example.com/quietheat # where you pushed the image
    newTag: 0.1.0
# A change here renames the ConfigMap, and so rolls the pods.
configMapGenerator:
  - name: quietheat
    literals:
      - QUIETHEAT_WORKERS=2 # as many as the CPU limit; the default counts the node's cores
      - QUIETHEAT_LOG_FORMAT=json
      # Cannot be made, on purpose: without a database URL a pod fails, rather than keep a store of its own.
      - QUIETHEAT_DATA_DIR=/QUIETHEAT_DATABASE_URL-is-not-set
