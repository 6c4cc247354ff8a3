-- Posts the script's argument, if it has one, and ends wrk's report with a line of JSON.
wrk.method = "POST"

function init(args)
  wrk.body = args[1]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests_per_second":%f,"p99_ms":%f,"errors":%d}\n',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
