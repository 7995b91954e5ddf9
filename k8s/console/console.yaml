# kubectl -n openbell port-forward service/console 8080
apiVersion: apps/v1
kind: Deployment
metadata: {name: console}
spec:
  replicas: 1
  selector: {matchLabels: {app.kubernetes.io/name: console}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: console}
    spec:
      containers:
        - name: openbell
          image: openbell
          args: [serve, console, --config=/etc/openbell/config/exchange.yaml]
          ports:
            - {name: console, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: console}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: console}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: config, mountPath: /etc/openbell/config, readOnly: true}
            - {name: secrets, mountPath: /etc/openbell/secrets, readOnly: true}
      volumes:
        - name: config
          configMap: {name: exchange}
        - name: secrets
          secret: {secretName: console, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata: {name: console}
spec:
  selector: {app.kubernetes.io/name: console}
  ports:
    - {name: console, port: 8080}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: console}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: console}}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 8080}]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}}]
      ports: [{port: 9000}]
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: market-data}}}]
      ports: [{port: 9004}]
