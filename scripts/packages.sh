# shellcheck shell=bash disable=SC2034
# Every Debian package that the project needs, by what needs it.

library_packages=(
  libasio-dev libfmt-dev libjemalloc-dev liblzf-dev libspdlog-dev libssl-dev libxxhash-dev
  liblua5.1-0-dev lua-bitop-dev lua-cjson-dev
)

build_packages=(cmake g++ ninja-build "${library_packages[@]}")

# To build the server, start it and talk to it.
run_packages=("${build_packages[@]}" redis-tools)

packaging_packages=("${build_packages[@]}" dpkg-dev file)

test_packages=(
  "${run_packages[@]}" "${packaging_packages[@]}"
  groff-base iproute2 procps
  chromium chromium-driver fonts-dejavu-core
  ccache libgmock-dev libgtest-dev
  libhiredis-dev libyaml-0-2 openssl python3 python3-pytest python3-redis
  python3-celery python3-rq ruby ruby-sidekiq
)

# The tests need their programs. Installing them would start them as services, so they are only unpacked.
service_packages=(nutcracker prometheus prometheus-redis-exporter)

# For the tests, unless Node.js came from elsewhere.
node_packages=(nodejs npm)

bench_packages=("${run_packages[@]}" libabsl-dev libbenchmark-dev python3)

sanitizer_packages=("${test_packages[@]}" clang libclang-rt-dev)

lint_packages=("${test_packages[@]}" "${bench_packages[@]}" clang clang-format clang-tidy flake8 git mypy shellcheck)

# To unpack Redis and Valkey.
peer_packages=(debian-archive-keyring mmdebstrap)

arm_packages=("${run_packages[@]}" "${peer_packages[@]}" g++-aarch64-linux-gnu python3-pytest qemu-user)

delivery_packages=("${run_packages[@]}" "${peer_packages[@]}" buildah git python3-pytest runc)
