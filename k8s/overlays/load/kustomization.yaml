# The load test, for an exchange that one of the other overlays has deployed.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: openbell
resources:
  - job.yaml
components:
  - ../../restricted
images:
  - {name: openbell, newTag: 0.1.0}  # Add a newName for an image in a registry.
