# What the stages share. Each sources this, and then stands in the checkout with the project installed.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
checkout=$PWD
unset PYTHONPATH

debian_packages() {
  if command -v apt-get >/dev/null && ! dpkg -s "$@" >/dev/null 2>&1; then
    local as_root
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
  fi
}

debian_packages git fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libsndfile1 \
  libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0
python3 -c "import ensurepip" 2>/dev/null || debian_packages python3 python3-venv
python3 -c "from tools.start import project_environment; project_environment('dev')"

scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
export EMG_STREAM_HOME="$scratch/home" LSLAPICFG="$scratch/lsl_api.cfg"
# Without this file, LSL would search the whole network.
.venv/bin/python -c "from tests.support import LSL_LOOPBACK as text; print(text.format(session='ci'))" >"$LSLAPICFG"

# Uses the emg-stream that is first on the PATH, in the current folder.
use_the_commands() {
  export QT_QPA_PLATFORM=offscreen
  emg-stream --help >/dev/null
  emg-stream run --help >/dev/null
  emg-stream doctor
  emg-stream-app --version
  emg-stream run --speed max --duration 30 --record demo.xdf --screenshot demo.png
  emg-stream analyze demo.xdf --out reports
  emg-stream people add P1
  emg-stream analyze demo.xdf --person P1
  emg-stream progress P1 --out progress
  test -s progress/progress.pdf
  test -s demo.png
  test -n "$(find reports -name report.html)"
}
