wrk.method = "POST"

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"axum_requests_per_second":%f,"axum_p99_ms":%f,"axum_errors":%d}\n',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
