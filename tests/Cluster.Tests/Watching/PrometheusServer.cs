using System.Diagnostics;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A Prometheus of the test's own, with the alert rules as they are shipped.</summary>
internal sealed class PrometheusServer : IAsyncDisposable
{
    private readonly string program = Programs.Require("prometheus");
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-prometheus-");
    private readonly HttpClient http = new() { BaseAddress = new Uri($"http://127.0.0.1:{Ports.Free(IPAddress.Loopback)}") };
    private Process? process;

    public static string Shipped(string file) => Path.Combine(AppContext.BaseDirectory, "ops", file);

    public async Task Start(IEnumerable<SiloCard> silos)
    {
        Scrape(silos);
        await File.WriteAllTextAsync(Path.Combine(folder.FullName, "prometheus.yml"), $$"""
            global: { scrape_interval: 1s, evaluation_interval: 500ms }
            rule_files: [{{JsonSerializer.Serialize(Shipped("alerts.yml"))}}]
            scrape_configs: [{ job_name: overlay, file_sd_configs: [{ files: [targets.json], refresh_interval: 1s }] }]
            """);
        string[] arguments =
            ["--config.file=prometheus.yml", "--storage.tsdb.path=data", $"--web.listen-address={http.BaseAddress!.Authority}"];
        process = Process.Start(
            new ProcessStartInfo(program, arguments) { WorkingDirectory = folder.FullName, RedirectStandardError = true })!;
        while (await process.StandardError.ReadLineAsync(Token) is var line
            && line?.Contains("Server is ready", StringComparison.Ordinal) != true)
        {
            Assert.NotNull(line);
        }

        _ = process.StandardError.ReadToEndAsync();
    }

    public void Scrape(IEnumerable<SiloCard> silos)
    {
        var file = Path.Combine(folder.FullName, "targets.json");
        File.WriteAllText(
            $"{file}.new", JsonSerializer.Serialize(new[] { new { targets = silos.Select(silo => new Uri(silo.Http!).Authority) } }));
        File.Move($"{file}.new", file, overwrite: true);
    }

    public async Task<double[]> Query(string query) =>
        [.. (await Get($"query?query={Uri.EscapeDataString(query)}"))["result"]!.AsArray()
            .Select(series => double.TryParse((string?)series!["value"]![1], provider: null, out var value) ? value : double.NaN)];

    public async Task<JsonNode[]> Rules() => [.. (await Get("rules"))["groups"]![0]!["rules"]!.AsArray().OfType<JsonNode>()];

    public async Task<string[]> Firing() =>
        [.. (await Rules()).Where(rule => (string?)rule["state"] == "firing").Select(rule => (string)rule["name"]!)];

    public async ValueTask DisposeAsync()
    {
        process?.Kill();
        await (process?.WaitForExitAsync() ?? Task.CompletedTask);
        process?.Dispose();
        http.Dispose();
        folder.Delete(recursive: true);
    }

    private async Task<JsonNode> Get(string path)
    {
        using var response = await http.GetAsync($"/api/v1/{path}", Token);
        var body = await response.Content.ReadAsStringAsync(Token);
        Assert.True(response.IsSuccessStatusCode, $"{Uri.UnescapeDataString(path)}: {body}");
        return JsonNode.Parse(body)!["data"]!;
    }
}
