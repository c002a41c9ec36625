# shellcheck shell=bash
# Shared by the scripts in this folder: where things are, and how to get what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=$(realpath -m "${LINKCAST_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/linkcast}")
os_release=/etc/os-release
# shellcheck disable=SC2034
kafka_version=4.1.2

# Tools and libraries come from Debian, or from an activated environment of environment.yml. Any
# other conda environment, such as `base`, is passed over.
if [[ -e ${CONDA_PREFIX:-/nonexistent}/lib/pkgconfig/rdkafka.pc &&
  -e $CONDA_PREFIX/lib/pkgconfig/grpc++.pc ]]; then
  conda=$CONDA_PREFIX
  build_dir=build-conda
  base_python=$conda/bin/python3
  venv=$cache/venv-conda-$(sha256sum <<<"$conda" | cut -c1-8)
  chart_js_version=3.9.1
  chart_js=$cache/chart.js-$chart_js_version
  # CMake's find_file looks here.
  export CMAKE_INCLUDE_PATH=$chart_js/dist${CMAKE_INCLUDE_PATH:+:$CMAKE_INCLUDE_PATH}
else
  conda=
  build_dir=build
  base_python=/usr/bin/python3
  venv=$cache/venv
fi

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

# fill_once DIR COMMAND...: unless DIR exists, runs COMMAND in a new folder that then becomes DIR.
# A run that fails or is interrupted leaves nothing.
fill_once() (
  [[ ! -d $1 ]] || exit 0
  mkdir -p "$(dirname "$1")"
  unfinished=$(mktemp -d "$1.XXXXXX")
  trap 'rm -rf "$unfinished"' EXIT
  cd "$unfinished" || exit
  "${@:2}" >&2 || exit
  mv -T "$unfinished" "$1" 2>/dev/null || [[ -d $1 ]]
)

is_debian_12() {
  command -v dpkg-query >/dev/null && grep -qsx 'ID=debian' "$os_release" &&
    grep -qsx 'VERSION_ID="12"' "$os_release"
}

# Stops on a system whose packages the scripts do not know, unless it has been built on before.
check_system() {
  [[ -z $conda && -z ${LINKCAST_SYSTEM_LIBRARIES:-} && ! -e $root/build/linkcast ]] || return 0
  is_debian_12 || die "this is not Debian 12, so take the compiler and libraries from conda-forge:

  micromamba create -f $(printf %q "$root/environment.yml")
  micromamba activate linkcast

Then run this again. To try this system's own packages instead, set LINKCAST_SYSTEM_LIBRARIES=1."
}

fetch_chart_js() {
  say "Fetching Chart.js $chart_js_version with npm into $chart_js"
  npm pack --loglevel=error "chart.js@$chart_js_version" >/dev/null ||
    die "npm could not fetch Chart.js; check the network and ~/.npmrc"
  tar -xzf chart.js-*.tgz --strip-components=1 package/dist/chart.min.js package/LICENSE.md &&
    rm chart.js-*.tgz
}

# need_in_conda GROUP...: the environment has nearly all that building and testing take.
need_in_conda() {
  local group
  for group in "$@"; do
    case $group in
      bench | fuzz | lint | package | screenshot)
        die "this needs Debian 12's '$group' packages; run it there, outside the conda environment"
        ;;
    esac
  done
  [[ " $* " != *' build '* ]] || fill_once "$chart_js" fetch_chart_js
}

# need GROUP...: installs the missing Debian packages of those groups in scripts/packages.txt.
need() {
  if [[ -n $conda ]]; then
    need_in_conda "$@"
    return
  fi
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
  [[ -x $venv/bin/pip ]] || "$base_python" -m venv "$venv"
  in_turn "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$1" >&2
  touch "$stamp"
}

# unpack_debs PACKAGE...: puts the files of those Debian packages in the current folder. That is for
# servers, whose installation would start a system service.
unpack_debs() {
  local deb as_root=()
  ((EUID == 0)) || as_root=(sudo)
  say "Unpacking Debian packages into $cache: $*"
  if ! apt-get download -qq "$@" 2>/dev/null; then
    in_turn "${as_root[@]}" apt-get update -qq && apt-get download -qq "$@" || return
  fi
  for deb in *.deb; do dpkg-deb --extract "$deb" . && rm "$deb" || return; done
}

# fetch_jars GROUP:ARTIFACT:VERSION...: puts them, all that they need and a logger in the current
# folder.
fetch_jars() {
  local each group artifact version
  say "Fetching with Maven into $cache: $*"
  {
    echo '<project><modelVersion>4.0.0</modelVersion>'
    echo '<groupId>linkcast</groupId><artifactId>jars</artifactId><version>1</version>'
    echo '<dependencies>'
    for each in "$@" org.slf4j:slf4j-simple:1.7.36; do
      IFS=: read -r group artifact version <<<"$each"
      echo "<dependency><groupId>$group</groupId><artifactId>$artifact</artifactId>"
      echo "<version>$version</version></dependency>"
    done
    echo '</dependencies></project>'
  } >pom.xml
  MAVEN_OPTS="-XX:TieredStopAtLevel=1 ${MAVEN_OPTS:-}" in_turn mvn --batch-mode --quiet \
    -DincludeScope=runtime -DoutputDirectory=. \
    org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies ||
    die "Maven could not fetch $*; check the network and ~/.m2/settings.xml"
}

# A small heap and the quick compiler alone: a server starts in half the time.
# shellcheck disable=SC2034
small_java=(java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData
  -Dorg.slf4j.simpleLogger.showDateTime=true)

# ports_are_free PORT...: whether no TCP socket has one of them.
ports_are_free() {
  local pattern
  printf -v pattern '%04X|' "$@"
  ! grep -qsE "^ *[0-9]+: [0-9A-F]+:(${pattern%|}) " /proc/net/tcp{,6}
}

# build DIR TARGET [CMAKE_OPTION...]
build() {
  local dir=$root/$1 target=$2
  shift 2
  cmake -S "$root" -B "$dir" -G Ninja --log-level=WARNING "$@" >&2
  cmake --build "$dir" --target "$target" --parallel "$(nproc)" >&2
}

# need_linkcast: sets $linkcast to the program. It is built, unless LINKCAST_BINARY names one.
need_linkcast() {
  local options=()
  linkcast=${LINKCAST_BINARY:-$root/$build_dir/linkcast}
  [[ -z ${LINKCAST_BINARY:-} ]] || return 0
  # The tests need more packages, but a folder that is set up for them stays so.
  [[ -e $root/$build_dir/build.ninja ]] || options=(-DLINKCAST_TESTS=OFF)
  check_system
  need build
  [[ -e $linkcast ]] || say "Building linkcast, which takes some minutes the first time"
  build "$build_dir" linkcast "${options[@]}"
}

# build_with_asan TARGET: builds the core in build-asan, under ASan and UBSan and fit for fuzzing.
build_with_asan() {
  build build-asan "$1" -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 \
    -DLINKCAST_DAEMON=OFF -DLINKCAST_SANITIZE=address,undefined
}
