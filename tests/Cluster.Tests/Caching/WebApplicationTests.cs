using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>ASP.NET Core's and Orleans' own users of a cache and of grain storage, in four processes of one application.</summary>
[Trait("Size", "Sweep")]
public sealed class WebApplicationTests : IAsyncDisposable
{
    private const int Baskets = 3, Entries = 20;

    private readonly List<RunningProgram> started = [];
    private readonly DirectoryInfo keys = Directory.CreateTempSubdirectory("overlay-test-");
    private readonly HttpClient browser = new();
    private readonly int primary = Ports.Free(IPAddress.Loopback);

    [Fact]
    public async Task Sessions_a_hybrid_cache_subscriptions_and_journals_past_1_MiB_outlive_a_silo()
    {
        var gateway = Ports.Free(IPAddress.Loopback);
        var first = await Start($"--port={primary}", $"--gateway={gateway}");
        var (victim, other) = (Silo(), Silo());
        var doomed = (await Task.WhenAll(victim, other))[0];
        var client = await Start($"--client={gateway}");

        await Send(HttpMethod.Put, $"{doomed.Url}/session/hello");
        var cached = await Cached(doomed.Url);
        await Task.WhenAll(Enumerable.Range(0, 3 * Baskets).Select(turn => Send(HttpMethod.Post, $"{first.Url}/baskets/{turn % Baskets}")));
        Assert.Equal("hello", await Send(HttpMethod.Get, $"{client.Url}/session"));

        doomed.Program.Process.Kill();

        // None of these has had the entries in its own memory.
        Assert.Equal(cached, await Cached(client.Url));
        Assert.Equal(cached, await Cached((await other).Url));
        Assert.Equal("hello", await Send(HttpMethod.Get, $"{first.Url}/session"));

        // Orleans itself sends calls towards the dead silo until the news has spread.
        await Until("every grain has to read its state again", async () =>
            (await browser.DeleteAsync($"{first.Url}/activations", Token)).IsSuccessStatusCode);
        foreach (var basket in Enumerable.Range(0, Baskets))
        {
            await Send(HttpMethod.Post, $"{first.Url}/baskets/{basket}");
            Assert.Equal("4 events, 1600000 letters, 4 subscriptions", await Send(HttpMethod.Get, $"{first.Url}/baskets/{basket}"));
        }

        Task<(RunningProgram Program, string Url)> Silo() =>
            Start($"--port={Ports.Free(IPAddress.Loopback)}", $"--gateway={Ports.Free(IPAddress.Loopback)}");
    }

    [Fact]
    public async Task After_a_kill_of_the_only_silo_a_journal_goes_on_and_a_subscription_gets_the_next_event()
    {
        string[] arguments = [$"--port={primary}", "--gateway=0", $"--Overlay:DataDirectory={keys.CreateSubdirectory("data")}"];
        var before = await Start(arguments);
        await Send(HttpMethod.Post, $"{before.Url}/baskets/1");
        before.Program.Process.Kill();
        await before.Program.Ended();

        var after = await Start(arguments);
        await Send(HttpMethod.Post, $"{after.Url}/baskets/1/offers/plums");

        await Until("the offer is in the journal", async () =>
            await Send(HttpMethod.Get, $"{after.Url}/baskets/1") == "2 events, 400005 letters, 1 subscriptions");
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(started.Select(program => program.DisposeAsync().AsTask()));
        browser.Dispose();
        keys.Delete(recursive: true);
    }

    private Task<string[]> Cached(string url) =>
        Task.WhenAll(Enumerable.Range(0, Entries).Select(key => Send(HttpMethod.Get, $"{url}/cached/{key}")));

    private async Task<string> Send(HttpMethod method, string url)
    {
        using var request = new HttpRequestMessage(method, url);
        using var response = await browser.SendAsync(request, Token);
        Assert.True(response.IsSuccessStatusCode, $"{method} {url}: {string.Join('\n', started.Select(program => program.Log))}");
        return await response.Content.ReadAsStringAsync(Token);
    }

    private async Task<(RunningProgram Program, string Url)> Start(params string[] arguments)
    {
        var program = new RunningProgram(
            Programs.Built(Path.Combine("tests", "WebApplication"), "shop", [$"--primary={primary}", $"--keys={keys}", .. arguments]));
        started.Add(program);
        return (program, await program.NextLine());
    }
}
