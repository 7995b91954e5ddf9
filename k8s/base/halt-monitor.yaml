# The halt-monitor stores nothing on disk, and an exchange has exactly one.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: halt-monitor
  labels: {app.kubernetes.io/component: exchange}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector: {matchLabels: {app.kubernetes.io/name: halt-monitor}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: halt-monitor}
    spec:
      containers:
        - name: openbell
          args: [serve, halt-monitor, --config=/etc/openbell/config/exchange.yaml]
          ports:
            - {name: metrics, containerPort: 9104}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 2Gi}
      volumes:
        - name: secrets
          secret: {secretName: halt-monitor, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata: {name: halt-monitor}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: halt-monitor}
  ports:
    - {name: metrics, port: 9104}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: halt-monitor}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: halt-monitor}}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: matching}}}]
      ports: [{port: 9012}]
