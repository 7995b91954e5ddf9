# Apart from the base, since it is a client: it has no metrics, and the market does not need it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - console.yaml
components:
  - ../restricted
