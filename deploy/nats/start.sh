#!/bin/sh
# Starts nats-server with the nats.conf beside this script. Further arguments go to the server.
#
# The server reads a variable's value as configuration text, in which 123456 is a number and a
# `#` begins a comment. So each variable that the file names is put in quotes first.
set -eu
config=$(dirname "$0")/nats.conf

names=$(sed -n 's/^[^#]*: \$\([A-Z0-9_]*\).*/\1/p' "$config" | sort -u)
for name in $names; do
    if ! value=$(printenv "$name"); then
        echo "$config needs the variable $name; set it and start again" >&2
        exit 2
    fi
    case $value in
        \"*\") ;;
        *) export "$name=\"$(printf %s "$value" | sed 's/[\\"]/\\&/g')\"" ;;
    esac
done
exec nats-server --config "$config" "$@"
