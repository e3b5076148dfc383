name: CI

on:
  pull_request:
  push:
    branches: [main]
    tags: ['v*']

permissions:
  contents: read

env:
  # The runners are Ubuntu, and some tests run Debian's programs.
  QUBESSEC_TEST_DEBIAN_MIRROR: ${{ vars.DEBIAN_MIRROR }}

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # The oldest Node that the command supports. The scripts bring their own Node 24.
      - uses: actions/setup-node@v7
        with:
          node-version: 20
          cache: npm
      - uses: actions/setup-go@v7
        with:
          go-version-file: test/cluster/programs/kubernetes/go.mod
          cache: false
      - run: sudo apt-get update && sudo apt-get install --yes age buildah busybox-static debian-archive-keyring fish python3-pip zsh
      - run: npm test
      - run: npm run test:slow

  cluster:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    env:
      # These runners have cgroup v2, where the local node does not run.
      QUBESSEC_TEST_KUBECONFIG: /tmp/kind.kubeconfig
      QUBESSEC_TEST_LOAD_IMAGE: kind load image-archive
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          # The upgrade test builds earlier releases from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v7
        with:
          node-version: 20
          cache: npm
      - uses: actions/setup-go@v7
        with:
          go-version-file: test/cluster/programs/kubernetes/go.mod
          cache: false
      - uses: actions/cache@v6
        with:
          path: ~/.cache/qubessec/bin
          key: programs-${{ hashFiles('test/cluster/programs/**') }}
      - run: sudo apt-get update && sudo apt-get install --yes buildah busybox-static debian-archive-keyring
      - run: kind create cluster --kubeconfig "$QUBESSEC_TEST_KUBECONFIG" --wait 5m
      # The tests of the images use testcontainers, on the runner's own Docker.
      - run: npm run test:cluster

  publish:
    if: github.ref_type == 'tag'
    needs: [test, cluster]
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - uses: azure/setup-helm@v5
      - uses: docker/setup-buildx-action@v4
      - name: Check that the tag is the package's version
        run: |
          version=$(npm pkg get version | tr -d '"')
          test "$GITHUB_REF_NAME" = "v$version"
          {
            echo "VERSION=$version"
            echo "REGISTRY=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}"
          } >> "$GITHUB_ENV"
      - run: npm ci
      - name: Sign in to the registry
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<< "$GH_TOKEN"
          helm registry login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<< "$GH_TOKEN"
      # Buildx's own list adds the packages of the base images, as an attestation.
      - name: Publish the images
        run: |
          npm run images -- --builder docker --push "$REGISTRY" --platform linux/amd64,linux/arm64 -- \
            --sbom=true --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          for program in webhook sidecar; do
            cp "dist/$program/sbom.cdx.json" "$RUNNER_TEMP/qubessec-$program.cdx.json"
          done
      - name: Publish the chart, the plain manifest and the command
        run: |
          yq --inplace '.image.registry = strenv(REGISTRY)' manifests/chart/values.yaml
          npm run generate
          helm package manifests/chart --destination "$RUNNER_TEMP"
          helm push "$RUNNER_TEMP/qubessec-$VERSION.tgz" "oci://$REGISTRY/charts"
          npm pack
          gh release create "$GITHUB_REF_NAME" --generate-notes manifests/install.yaml "qubessec-$VERSION.tgz" \
            "$RUNNER_TEMP"/*.cdx.json
