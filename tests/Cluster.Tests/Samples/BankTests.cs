using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>An application with no database: three silo processes, whose membership is in a real API server.</summary>
[Trait("Size", "Sweep"), Collection(ApiServer.Name)]
public sealed class BankTests(ApiServer server)
{
    private const int Visitors = 60;

    [Fact]
    public async Task No_state_or_reminder_is_lost_and_the_sum_never_changes_whatever_happens_to_the_silos()
    {
        await server.Started();
        await using var bank = new BankCluster(size: 3) { Settings = Deployment("blue") };
        await bank.StartAll();
        await bank.Open();
        var offer = await bank.TryRead(0, "/offer");
        Assert.NotNull(offer);

        await UnderLoad(bank, "a kill", async () =>
        {
            await bank.Stop(1, "KILL");
            await bank.AssertWhole();
            await bank.Start(1);
            await bank.AllReady();
        });
        await UnderLoad(bank, "a rolling restart", async () =>
        {
            foreach (var number in (int[])[2, 1, 0])
            {
                await bank.Stop(number);
                await bank.Start(number);
                await bank.AllReady();
            }
        });

        var balances = await bank.Read<int[]>("/accounts");
        await Visit(bank);
        await bank.StopAll();
        bank.Settings = Deployment("green");
        await bank.Start(0);
        await Until("the first silo says whom it waits for", () =>
            bank.LogOf(0).Contains("This silo runs, but", StringComparison.Ordinal));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, await bank.TrySend(0, HttpMethod.Get, "/ready"));
        await Task.WhenAll(bank.Start(1), bank.Start(2));
        await bank.AllReady();
        await AssertVisited(bank);
        Assert.Equal(balances, await bank.Read<int[]>("/accounts"));
        Assert.Equal(offer, await bank.TryRead(2, "/offer"));

        var dump = bank.PathOf("all.jsonl");
        await UnderLoad(bank, "a dump", () => Console(bank, "green", "dump", "--all", dump));
        await bank.StopAll("KILL");
        bank.LoseFolders();
        bank.Settings = Deployment("restored");
        await bank.StartAll();
        await Console(bank, "restored", "load", dump);
        await bank.AssertWhole();
        await AssertVisited(bank);
        Assert.Equal(offer, await bank.TryRead(1, "/offer"));
    }

    [Fact]
    public async Task A_lone_silo_is_degraded_and_keeps_what_its_grains_write_as_it_stops()
    {
        await using var bank = new BankCluster(size: 1);
        await bank.StartAll();
        var health = await bank.TryRead(0, "/ready");
        await Visit(bank);

        var stopping = Stopwatch.StartNew();
        await bank.StopAll();
        TestContext.Current.TestOutputHelper!.WriteLine($"It stopped in {stopping.Elapsed.TotalSeconds:0.00} s.");

        await bank.StartAll();
        await AssertVisited(bank);
        Assert.Equal("Degraded", health);
    }

    /// <summary>These customers have no reminder, so only their deactivation saves the visit.</summary>
    private static Task Visit(BankCluster bank) =>
        Task.WhenAll(Enumerable.Range(100, Visitors).Select(id => bank.Do(HttpMethod.Post, $"/customers/{id}/visits")));

    private static async Task AssertVisited(BankCluster bank)
    {
        var customers = await Task.WhenAll(Enumerable.Range(100, Visitors).Select(bank.ReadCustomer));
        Assert.Equal(Visitors, customers.Count(customer => customer.Visits == 1));
    }

    private static async Task Console(BankCluster bank, string cluster, params string[] arguments) =>
        (await Programs.ConsoleHere(["--cluster", bank.Gateway, "--cluster-id", cluster, .. arguments])).Ok();

    /// <summary>
    /// Money moves through every silo before, during and after the event, and every sum that is read is checked.
    /// </summary>
    private static async Task UnderLoad(BankCluster bank, string what, Func<Task> happen)
    {
        var (paid, sums, took) = (0, new ConcurrentBag<int>(), Stopwatch.StartNew());
        using var stop = new CancellationTokenSource();
        var load = Task.WhenAll(Enumerable.Range(0, 3).Select(Pay));
        try
        {
            await MorePayments();
            await happen();
            await MorePayments();
        }
        finally
        {
            await stop.CancelAsync();
            await load;
        }

        await bank.AssertWhole();
        Assert.All(sums, sum => Assert.Equal(BankCluster.Accounts * BankCluster.Deposit, sum));
        TestContext.Current.TestOutputHelper!.WriteLine(
            $"Through {what} of {took.Elapsed.TotalSeconds:0} s: {paid} payments, and {sums.Count} sums read.");

        Task MorePayments()
        {
            var wanted = Volatile.Read(ref paid) + 20;
            return Until($"payments are made around {what}", () => Volatile.Read(ref paid) >= wanted);
        }

        async Task Pay(int silo)
        {
            for (var turn = 0; !stop.IsCancellationRequested; turn++)
            {
                var (from, to) = ((turn + silo) % BankCluster.Accounts, ((3 * turn) + 1 + silo) % BankCluster.Accounts);
                var payment = $"/accounts/{from}/pay/{to}/{1 + (turn % 7)}";
                if (await bank.TrySend(silo, HttpMethod.Post, payment) == HttpStatusCode.OK)
                {
                    Interlocked.Increment(ref paid);
                }

                if (turn % 10 == 0 && await bank.TryRead(silo, "/accounts") is { } balances)
                {
                    sums.Add(System.Text.Json.JsonSerializer.Deserialize<int[]>(balances)!.Sum());
                }

                await Task.Delay(20, Token);
            }
        }
    }

    private string[] Deployment(string cluster) =>
    [
        $"--Orleans:ClusterId={cluster}", "--Orleans:Clustering:ProviderType=Kubernetes",
        $"--Orleans:Clustering:KubeConfig={server.KubeConfig}", "--Overlay:Founders=3",
    ];
}
