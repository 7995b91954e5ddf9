# Alertmanager notifies nobody until its config has a receiver, and a network policy lets it reach it.
apiVersion: apps/v1
kind: Deployment
metadata: {name: alertmanager}
spec:
  strategy: {type: Recreate}  # Two at once would each send every notification.
  selector: {matchLabels: {app.kubernetes.io/name: alertmanager}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: alertmanager}
    spec:
      containers:
        - name: alertmanager
          image: docker.io/prom/alertmanager:v0.28.1
          args:
            - --config.file=/etc/alertmanager/config/alertmanager.yaml
            - --storage.path=/alertmanager
            - --cluster.listen-address=
          ports: [{name: web, containerPort: 9093}]
          readinessProbe: {httpGet: {path: /-/ready, port: web}}
          resources:
            requests: {cpu: 10m, memory: 32Mi}
            limits: {memory: 128Mi}
          volumeMounts:
            - {name: config, mountPath: /etc/alertmanager/config, readOnly: true}
            - {name: data, mountPath: /alertmanager}
      volumes:
        - {name: config, configMap: {name: alertmanager}}
        - {name: data, emptyDir: {sizeLimit: 256Mi}}
---
apiVersion: v1
kind: Service
metadata: {name: alertmanager}
spec:
  selector: {app.kubernetes.io/name: alertmanager}
  ports: [{name: web, port: 9093}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: alertmanager}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: alertmanager}}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: prometheus}}}]
      ports: [{port: 9093}]
