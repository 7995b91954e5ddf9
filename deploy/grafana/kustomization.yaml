apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: grafana-dashboards
    files:
      - dashboards/load-test.json
      - dashboards/market.json
      - dashboards/services.json
  - name: grafana-provisioning
    files:
      - datasources.yaml=provisioning/datasources/openbell.yaml
      - dashboards.yaml=provisioning/dashboards/openbell.yaml
