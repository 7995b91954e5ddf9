# What k8s/backup and k8s/restore share. They work on kubectl's current context and namespace.
# shellcheck shell=bash
set -euo pipefail
umask 077

fail() { echo "${0##*/}: $1" >&2; exit 2; }
say() { echo "$1" >&2; }

[[ $# == [12] && $1 != -* ]] || fail "usage: $0 FOLDER [HELM_RELEASE]"
command -v kubectl >/dev/null || fail "kubectl is not on the PATH"
folder=$1
release=${2:+,app.kubernetes.io/instance=$2}
exchange=app.kubernetes.io/component=exchange$release

each() { kubectl get "$1" --selector "$exchange" --template "{{range .items}}$2{{end}}"; }

# Each workload as KIND/NAME=REPLICAS. A stopped one keeps its number in an annotation, so that a
# run that was cut short can be run again.
workloads=$(each statefulsets,deployments '{{.kind}}/{{.metadata.name}}=
  {{- or (index (or .metadata.annotations .metadata.labels) "openbell/replicas") .spec.replicas}} ')
gateways=() claims=()
for workload in $workloads; do
  name=${workload#*/} name=${name%=*} count=${workload#*=}
  ((count)) || fail "$name is scaled to 0, so its claims are not known: scale it up first"
  [[ $name != *gateway ]] || gateways+=("$name")
  if [[ $name == *gateway || $name == *matching || $name == *market-data ]]; then
    for ((n = 0; n < count; n++)); do claims+=("data-$name-$n"); done
  fi
done
((${#gateways[@]})) || fail "this namespace has no such exchange: see kubectl config get-contexts"
((${#gateways[@]} == 1)) || fail "this namespace has several exchanges: name the Helm release"
gateway=${gateways[0]}
helper=${gateway%gateway}volumes
# shellcheck disable=SC2034
secret=${gateway%gateway}secrets

# `mark NAME VALUE`, in JSON, annotates the gateway's StatefulSet. A null takes the mark off.
mark() {
  kubectl patch "statefulset/$gateway" --field-manager openbell-volumes --type merge \
    --patch "{\"metadata\": {\"annotations\": {\"$1\": $2}}}" >/dev/null
}
gateway_field() { kubectl get statefulset "$gateway" --output "jsonpath={$1}"; }
# The checksum that the chart made of its config. An overlay has none.
config_sum() { gateway_field .spec.template.metadata.annotations.checksum/config; }

scale() {
  kubectl patch "$1" --field-manager openbell-volumes --type merge --patch \
    "{\"metadata\": {\"annotations\": {\"openbell/replicas\": $3}}, \"spec\": {\"replicas\": $2}}" >/dev/null
}

pods_are_gone() {
  local left deadline=$((SECONDS + 300)) live=status.phase!=Failed,status.phase!=Succeeded
  while left=$(kubectl get pods --selector "$1" --field-selector $live --output name) || exit; [[ $left ]]; do
    ((SECONDS < deadline)) || fail "these have not stopped in five minutes: $(xargs <<< "$left")"
    sleep 1
  done
}

# The gateways stop first, while matching can still answer the requests that they have accepted.
stop() {
  say "Stopping the exchange."
  for workload in $workloads; do
    [[ $workload != */$gateway=* ]] || scale "${workload%=*}" 0 "\"${workload#*=}\""
  done
  pods_are_gone "$exchange,app.kubernetes.io/name=gateway"
  for workload in $workloads; do scale "${workload%=*}" 0 "\"${workload#*=}\""; done
  pods_are_gone "$exchange"
}

# Scaling made us the field manager of `replicas`. Give that up, or a later `helm upgrade` that
# changes the count fails with a conflict.
disown_replicas() {
  local place
  for _ in {1..20}; do  # The controller's own updates reorder the list.
    place=$(kubectl get "$1" --show-managed-fields --template \
      '{{range $n, $each := .metadata.managedFields}}{{if eq .manager "openbell-volumes"}}{{$n}}{{end}}{{end}}')
    [[ $place ]] || return 0
    kubectl patch "$1" --type json --patch "[
      {\"op\": \"test\", \"path\": \"/metadata/managedFields/$place/manager\", \"value\": \"openbell-volumes\"},
      {\"op\": \"remove\", \"path\": \"/metadata/managedFields/$place\"}]" &>/dev/null || true
  done
  say "A helm upgrade that changes the replicas of $1 will need --force-conflicts."
}

start() {
  say "Starting the exchange."
  for workload in $workloads; do scale "${workload%=*}" "${workload#*=}" null; done
  for workload in $workloads; do disown_replicas "${workload%=*}"; done
}

wait_until_ready() {
  for workload in $workloads; do kubectl rollout status "${workload%=*}" --timeout 1h >/dev/null; done
}

# Starts a pod with that claim as its data folder. Its image and settings are the gateway's.
mount_claim() {
  local key spec=
  unmount_claim
  for key in securityContext imagePullSecrets nodeSelector tolerations; do
    spec+="$key: $(gateway_field ".spec.template.spec.$key"), "
  done
  kubectl create --filename - >/dev/null <<END
apiVersion: v1
kind: Pod
metadata: {name: $helper}
spec: {$spec
  automountServiceAccountToken: false,
  volumes: [{name: data, persistentVolumeClaim: {claimName: $1}}],
  containers: [{
    name: openbell, image: "$(gateway_field '.spec.template.spec.containers[0].image')", command: [tini, --, sleep, infinity],
    resources: {requests: {cpu: 50m, memory: 64Mi}},
    securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}},
    volumeMounts: [{name: data, mountPath: /var/lib/openbell}]}]}
END
  kubectl wait "pod/$helper" --for condition=Ready --timeout 10m >/dev/null
}

unmount_claim() { kubectl delete pod "$helper" --ignore-not-found >/dev/null; }
