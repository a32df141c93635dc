-- wrk rounds the totals in its own report, and the checks need them exact.
function done(summary)
  local e = summary.errors
  io.write(string.format(
    '{"requests":%.0f,"bytes":%.0f,"errors":%.0f}\n',
    summary.requests, summary.bytes, e.connect + e.read + e.write + e.status + e.timeout
  ))
end
