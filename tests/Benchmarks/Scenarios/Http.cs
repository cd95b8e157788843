using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// One silo's HTTP routes beside the gateway of etcd's leader, under <c>wrk</c>. Each script cycles through requests made beforehand.
/// </summary>
internal static partial class Http
{
    private const int Keys = 10_000;

    private static readonly string Value = new('v', 100);

    public static async Task Run(Session session, Silos silos)
    {
        var overlay = await silos.Create(1000);
        var (ours, etcd) = ((await silos.Client.Silos(session.Cancellation)).Silos[0].Http!, (await Etcd.Start(session)).Address);
        var path = $"/v1/overlays/{overlay.Name}/keys/";

        // The writes come first, so that every read finds its key.
        (string Address, Func<string, string> Request)[] loads =
        [
            (ours, key => $"'PUT', '{path}{key}', nil, '{Value}'"),
            (etcd, key => $$"""'POST', '/v3/kv/put', nil, '{"key":"{{Base64(key)}}","value":"{{Base64(Value)}}"}'"""),
            (ours, key => $"'GET', '{path}{key}'"),
            (etcd, key => $$"""'POST', '/v3/kv/range', nil, '{"key":"{{Base64(key)}}"}'"""),
        ];
        var scripts = Array.ConvertAll(loads, load => Script(session, load.Request));
        var rates = Array.ConvertAll(loads, _ => new List<double>());
        for (var round = -3; round < session.Repeats; round++)
        {
            for (var index = 0; index < loads.Length; index++)
            {
                var report = await Programs.Run(
                    "wrk", "-t1", $"-c{Session.Callers}", $"-d{Math.Ceiling(2 * session.Length.TotalSeconds)}s", "-s", scripts[index],
                    loads[index].Address);
                rates[index].AddRange(round < 0 ? [] : [RateIn(report)]);
            }
        }

        Markdown.Table(
            [$"HTTP, {Session.Callers} connections", "Orleans Overlay", "etcd's gateway", "Ratio"], Row("writes/s", 0), Row("reads/s", 2));

        object[] Row(string name, int first) =>
            [name, new Spread(rates[first]), new Spread(rates[first + 1]), new Spread(rates[first]).Over(new Spread(rates[first + 1]))];
    }

    private static string Script(Session session, Func<string, string> request)
    {
        var file = Path.Combine(session.NewFolder(), "load.lua");
        File.WriteAllLines(file,
        [
            "local requests, sent = {}, 0",
            "function init()",
            .. Enumerable.Range(0, Keys).Select(number => $"requests[#requests + 1] = wrk.format({request($"key{number}")})"),
            "end",
            "function request() sent = sent + 1 return requests[sent % #requests + 1] end",
        ]);
        return file;
    }

    private static double RateIn(string report) => report.Contains("Non-2xx") || report.Contains("Socket errors")
        ? throw new InvalidOperationException($"requests failed: {report}")
        : double.Parse(Rate().Match(report).Groups[1].Value, CultureInfo.InvariantCulture);

    private static string Base64(string text) => Convert.ToBase64String(Encoding.UTF8.GetBytes(text));

    [GeneratedRegex(@"Requests/sec:\s+([\d.]+)")]
    private static partial Regex Rate();
}
