# Source this in bash: it starts Debian's PostgreSQL on loopback, in a temporary folder, and exports
# QUIETHEAT_TEST_DATABASE_URL. The server stops when the shell exits; a later EXIT trap must call stop_postgres.

if ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq postgresql
fi
postgres_bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
postgres_dir=$(mktemp -d /tmp/quietheat-postgres.XXXXXX)
postgres_port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
postgres_password=$(python3 -c 'import secrets; print(secrets.token_hex(16))')

# PostgreSQL refuses to run as root.
as_postgres() {
    if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

stop_postgres() {
    as_postgres "$postgres_bin/pg_ctl" -D "$postgres_dir/data" -m immediate stop >/dev/null 2>&1 || true
    rm -rf "$postgres_dir"
}
trap stop_postgres EXIT

echo "$postgres_password" >"$postgres_dir/password"
if [ "$(id -u)" = 0 ]; then chown -R postgres "$postgres_dir"; fi
as_postgres "$postgres_bin/initdb" -D "$postgres_dir/data" -U quietheat --pwfile "$postgres_dir/password" \
    --auth scram-sha-256 --encoding UTF8 --no-locale --no-sync >/dev/null
as_postgres "$postgres_bin/pg_ctl" -D "$postgres_dir/data" -l "$postgres_dir/log" -w start \
    -o "-h 127.0.0.1 -p $postgres_port -k $postgres_dir -c fsync=off" >/dev/null

export QUIETHEAT_TEST_DATABASE_URL="postgresql://quietheat:$postgres_password@127.0.0.1:$postgres_port/postgres"
