# Generated from the chart by `npm run generate`.
images:
  - kind: Deployment
    path: spec/template/spec/containers[]/env[]/value
