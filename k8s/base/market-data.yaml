# An exchange has exactly one market-data. Its volume holds the day's feed, and the order in which
# the shards' records were merged into it.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: market-data
  labels: {app.kubernetes.io/component: exchange}
spec:
  replicas: 1
  serviceName: market-data
  podManagementPolicy: Parallel
  selector: {matchLabels: {app.kubernetes.io/name: market-data}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: market-data}
    spec:
      containers:
        - name: openbell
          args: [serve, market-data, --config=/etc/openbell/config/exchange.yaml]
          ports:
            - {name: itch, containerPort: 9003}
            - {name: feed, containerPort: 9004}
            - {name: itch-flash, containerPort: 9005}
            - {name: itch-snapshot, containerPort: 9006}
            - {name: mold, containerPort: 9007, protocol: UDP}
            - {name: metrics, containerPort: 9105}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /var/lib/openbell}
      volumes:
        - name: secrets
          secret: {secretName: market-data, defaultMode: 0440}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: market-data}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: market-data}
  ports:
    - {name: itch, port: 9003}
    - {name: feed, port: 9004}
    - {name: itch-flash, port: 9005}
    - {name: itch-snapshot, port: 9006}
    - {name: mold, port: 9007, protocol: UDP}
    - {name: metrics, port: 9105}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: market-data}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: market-data}}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 9003}, {port: 9004}, {port: 9005}, {port: 9006}, {port: 9007, protocol: UDP}]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: matching}}}]
      ports: [{port: 9012}]
