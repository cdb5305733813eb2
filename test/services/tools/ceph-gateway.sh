#!/usr/bin/env bash
# A throw-away S3 server that verifies signatures: Ceph's RADOS Gateway, with one monitor and one
# in-memory OSD, on 127.0.0.1 only. It runs until it is signalled.
# usage: ceph-gateway.sh FOLDER PORT MONITOR_PORT ACCESS_KEY SECRET_KEY
set -euo pipefail

DIR=$1 PORT=$2 MON_PORT=$3 ACCESS_KEY=$4 SECRET_KEY=$5
CONF=$DIR/ceph.conf

for tool in ceph ceph-mon ceph-osd radosgw radosgw-admin monmaptool; do
  command -v $tool >/dev/null && continue
  echo "$tool is missing. Install it: apt-get install --no-install-recommends radosgw ceph-mon ceph-osd" >&2
  exit 1
done

trap 'kill -KILL $(jobs -p) 2>/dev/null; wait' EXIT # nothing is worth flushing
trap exit INT TERM

mkdir -p "$DIR"/{mon,osd,rgw,run}
fsid=$(cat /proc/sys/kernel/random/uuid)
cat >"$CONF" <<CONF
[global]
fsid = $fsid
mon host = [v2:127.0.0.1:$MON_PORT]
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
ms bind ipv6 = false
# Cluster-internal authentication only. S3 signatures are always checked.
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
keyring = /dev/null
run dir = $DIR/run
crash dir = $DIR/run
admin socket = $DIR/run/\$name.\$pid.asok
log file = $DIR/\$name.log
mon cluster log file = $DIR/cluster.log
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
[mon]
mon data = $DIR/mon
mon data avail crit = 1
paxos propose interval = 0.02
paxos min wait = 0.01
[osd]
osd data = $DIR/osd
osd objectstore = memstore
memstore device bytes = 4294967296
[client]
rgw data = $DIR/rgw
rgw frontends = beast endpoint=127.0.0.1:$PORT tcp_nodelay=1
rgw enable apis = s3
rgw thread pool size = 16
CONF

monmaptool --create --fsid "$fsid" --addv a "[v2:127.0.0.1:$MON_PORT]" "$DIR/monmap"
ceph-mon -c "$CONF" -i a --mkfs --monmap "$DIR/monmap"
ceph-mon -c "$CONF" -i a -f &
timeout 60 ceph -c "$CONF" osd create
timeout 60 ceph-osd -c "$CONF" -i 0 --mkfs
ceph-osd -c "$CONF" -i 0 -f &
timeout 120 radosgw-admin -c "$CONF" user create --uid test --display-name test \
  --access-key "$ACCESS_KEY" --secret-key "$SECRET_KEY" >/dev/null
radosgw -c "$CONF" -n client.rgw -f &
wait -n
