wrk.method = "POST"
wrk.body = '{"a":1,"b":2}'
wrk.headers["content-type"] = "application/json"
