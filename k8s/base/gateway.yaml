# Each account logs in at its own firm's gateway.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gateway
  labels: {app.kubernetes.io/component: exchange}
spec:
  replicas: 1
  serviceName: gateway
  podManagementPolicy: Parallel
  selector: {matchLabels: {app.kubernetes.io/name: gateway}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gateway}
    spec:
      containers:
        - name: openbell
          args: [serve, gateway, --config=/etc/openbell/config/exchange.yaml, "--index=$(POD_NAME)"]
          ports:
            - {name: orders, containerPort: 9000}
            - {name: ouch, containerPort: 9001}
            - {name: fix, containerPort: 9002}
            - {name: ouch5, containerPort: 9008}
            - {name: metrics, containerPort: 9101}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /var/lib/openbell}
      volumes:
        - name: secrets
          secret: {secretName: gateway, defaultMode: 0440}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: gateway}
  ports:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
    - {name: metrics, port: 9101}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: gateway}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 9000}, {port: 9001}, {port: 9002}, {port: 9008}]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: risk}}}]
      ports: [{port: 9011}]
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: matching}}}]
      ports: [{port: 9012}]
    # FIX market data comes from the feed.
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: market-data}}}]
      ports: [{port: 9004}]
