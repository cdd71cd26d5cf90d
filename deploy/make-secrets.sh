#!/usr/bin/env bash
# Makes what a deployment needs to start: passwords, an admin's token, and a certificate from an authority for tests.
set -euo pipefail
umask 077

usage() {
  echo "Usage: make-secrets.sh NEW_FOLDER [HOST...], where HOST is a name or an address by which clients call" >&2
  exit 2
}
[[ ${1:--} != -* ]] || usage
folder=$1
shift

# The name under which a gateway in Kubernetes calls the replicas, and loopback.
names=DNS:fleetlio,DNS:localhost,IP:127.0.0.1
for host in "$@"; do
  if [[ $host =~ ^[0-9.]+$ || $host =~ ^[0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*$ ]]; then
    names+=,IP:$host
  elif [[ $host =~ ^[[:alnum:]*][[:alnum:].-]*$ ]]; then
    names+=,DNS:$host
  else
    echo "'$host' is neither a host's name nor an address." >&2
    usage
  fi
done
for program in fleetlio-server openssl; do
  command -v $program >/dev/null || { echo "This needs $program on the PATH." >&2 && exit 2; }
done
[[ ! -e $folder ]] || { echo "$folder exists, and its secrets may be in use." >&2 && exit 2; }

mkdir -p "$folder/server"
trap 'rm -rf "$folder"' EXIT

certify() {
  local said
  said=$(openssl req -config /dev/null -x509 -days 365 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc "$@" 2>&1) ||
    { echo "$said" >&2 && exit 1; }
}
certify -subj "/CN=fleetlio test authority" -keyout "$folder/ca.key" -out "$folder/ca.crt" \
  -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
certify -subj /CN=fleetlio -keyout "$folder/server/tls.key" -out "$folder/server/tls.crt" \
  -CA "$folder/ca.crt" -CAkey "$folder/ca.key" -addext "subjectAltName=$names" -addext extendedKeyUsage=serverAuth
rm "$folder/ca.key" # So the authority can vouch for nobody else.

fleetlio-server token add admin --role admin --token-file "$folder/server/tokens" >"$folder/admin.token"

# The database's image reads the first name, and the server's libpq the second.
password=$(openssl rand -hex 24)
printf '%s\n' "POSTGRES_PASSWORD=$password" "PGPASSWORD=$password" >"$folder/database.env"
echo "GF_SECURITY_ADMIN_PASSWORD=$(openssl rand -hex 16)" >"$folder/grafana.env"

# A container's user reads server/ through a mount. On this machine, the folder around it keeps others out.
chmod -R a+rX "$folder/server"
trap - EXIT
echo "Made $folder. Clients need its ca.crt; its admin.token may do everything." >&2
