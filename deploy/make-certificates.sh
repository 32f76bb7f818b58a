#!/bin/sh
# Makes a private authority (ca.pem), and the key and certificate (dask.pem) with which the Dask
# scheduler, its workers and its clients know each other. Usage: make-certificates.sh FOLDER
set -eu
folder=${1:?Name the folder for the certificates.}
if [ -e "$folder/dask.pem" ]; then
    echo "$folder/dask.pem exists. Remove it first to make new certificates." >&2
    exit 2
fi

# The folder keeps other users out. The files are readable, for a container's own user.
mkdir -p "$folder"
chmod 700 "$folder"
cd "$folder"
certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 1825 "$@"
}
certify -subj "/CN=ruinlab authority" -keyout ca.key -out ca.pem \
    -addext "keyUsage=critical,keyCertSign"
certify -subj "/CN=ruinlab" -keyout dask.key -out dask.crt -CA ca.pem -CAkey ca.key \
    -addext "basicConstraints=critical,CA:FALSE"
cat dask.key dask.crt > dask.pem
# Without its key, the authority can never sign anything else.
rm ca.key dask.key dask.crt
chmod 644 ca.pem dask.pem
