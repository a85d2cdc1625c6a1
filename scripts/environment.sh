# Sourced by the other scripts: sets the project up if need be, and makes it importable.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=${VISIBILITY_INDEX_VENV:-$root/.venv}
"$root/scripts/setup"

# Python, pytest and mypy name a package after its folder, and a checkout may have any name.
links=$(mktemp -d)
trap 'rm -rf "$links"' EXIT
package=$links/visibility_index
ln -s "$root" "$package"

export PYTHONPATH=$links${PYTHONPATH:+:$PYTHONPATH}
export PATH=$venv/bin:$PATH
export QT_QPA_PLATFORM=offscreen
