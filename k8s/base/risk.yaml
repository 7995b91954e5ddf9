# Risk stores nothing on disk. It is a StatefulSet so that gateway-N can find risk-N.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: risk
  labels: {app.kubernetes.io/component: exchange}
spec:
  replicas: 1
  serviceName: risk
  podManagementPolicy: Parallel
  selector: {matchLabels: {app.kubernetes.io/name: risk}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: risk}
    spec:
      containers:
        - name: openbell
          args: [serve, risk, --config=/etc/openbell/config/exchange.yaml, "--index=$(POD_NAME)"]
          ports:
            - {name: link, containerPort: 9011}
            - {name: metrics, containerPort: 9102}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 2Gi}
      volumes:
        - name: secrets
          secret: {secretName: risk, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata: {name: risk}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: risk}
  ports:
    - {name: link, port: 9011}
    - {name: metrics, port: 9102}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: risk}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: risk}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}}]
      ports: [{port: 9011}]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: matching}}}]
      ports: [{port: 9012}]
