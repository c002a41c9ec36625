# shellcheck shell=bash
# Shared by the scripts in this folder: where things are, and how to get what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${LINKCAST_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/linkcast}
venv=$cache/venv

say() { printf '==> %s\n' "$*" >&2; }
die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# in_turn COMMAND...: runs it while no other script is installing anything.
in_turn() {
  mkdir -p "$cache"
  flock "$cache/install.lock" "$@"
}

# need GROUP...: installs the missing Debian packages of those groups in scripts/packages.txt.
need() {
  command -v dpkg-query >/dev/null || {
    say "Not a Debian system: assuming the '$*' packages of scripts/packages.txt are installed"
    return
  }
  local group package missing=() as_root=()
  for group in "$@"; do
    while read -r package; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
    done < <(awk -v group="$group" '$1 == group { for (i = 2; i <= NF; i++) print $i }' \
      "$root/scripts/packages.txt")
  done
  ((${#missing[@]})) || return 0
  say "Installing Debian packages: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "sudo is missing; as root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  in_turn "${as_root[@]}" apt-get update -qq >&2
  in_turn "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# need_python FILE: makes $venv hold the packages of that requirements file.
need_python() {
  local stamp
  stamp=$venv/installed-$(sha256sum <"$1" | cut -c1-16)
  [[ -e $stamp ]] && return
  need python
  say "Installing the Python packages of ${1#"$root"/} into $venv"
  [[ -x $venv/bin/pip ]] || /usr/bin/python3 -m venv "$venv"
  in_turn "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$1" >&2
  touch "$stamp"
}

# build DIR TARGET [CMAKE_OPTION...]
build() {
  local dir=$root/$1 target=$2
  shift 2
  cmake -S "$root" -B "$dir" -G Ninja --log-level=WARNING "$@" >&2
  cmake --build "$dir" --target "$target" --parallel "$(nproc)" >&2
}

# build_with_asan TARGET: builds the core in build-asan, under ASan and UBSan and fit for fuzzing.
build_with_asan() {
  build build-asan "$1" -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 \
    -DLINKCAST_DAEMON=OFF -DLINKCAST_SANITIZE=address,undefined
}
