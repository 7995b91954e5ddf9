# What the pods of the five services have in common. The kind and name are not used.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: any}
spec:
  template:
    metadata:
      labels: {app.kubernetes.io/component: exchange}
    spec:
      containers:
        - name: openbell
          image: openbell
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          # This allows an hour for recovery, and holds off the liveness probe until it is over.
          # It asks /readyz, because /healthz passes before a recovery begins and may fail during it.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1800
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 3
          # Two minutes, because the start of a day restates every open order in one poll, during
          # which the service shows no progress.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 12
          volumeMounts:
            - {name: config, mountPath: /etc/openbell/config, readOnly: true}
            - {name: secrets, mountPath: /etc/openbell/secrets, readOnly: true}
      volumes:
        - name: config
          configMap: {name: exchange}
