# The console is not in the base, as it is a client: it has no metrics, and trading does not need it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - console.yaml
components:
  - ../restricted
