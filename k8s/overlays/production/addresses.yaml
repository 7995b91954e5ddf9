# A Service for each further replica. The base has those for the pods numbered 0.
apiVersion: v1
kind: Service
metadata: {name: gateway-1}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: gateway-1}
  ports:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
---
apiVersion: v1
kind: Service
metadata: {name: risk-1}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: risk-1}
  ports: [{name: link, port: 9011}]
---
apiVersion: v1
kind: Service
metadata: {name: matching-1}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-1}
  ports: [{name: link, port: 9012}]
---
apiVersion: v1
kind: Service
metadata: {name: matching-2}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-2}
  ports: [{name: link, port: 9012}]
