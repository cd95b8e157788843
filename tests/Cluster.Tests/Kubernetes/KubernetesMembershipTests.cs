using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using k8s;
using k8s.Models;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using OrleansOverlay.Grains;
using OrleansOverlay.Kubernetes;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The contract of <see cref="IMembershipTable"/>, against a real API server.</summary>
[Trait("Size", "Sweep"), Collection(ApiServer.Name)]
public sealed class KubernetesMembershipTests(ApiServer server) : IAsyncLifetime
{
    private static readonly DateTime Noon = new(2026, 1, 1, 12, 0, 0, DateTimeKind.Utc);

    private readonly string name = $"table-{Guid.NewGuid():n}";
    private readonly List<KubernetesMembershipTable> opened = [];

    public async ValueTask InitializeAsync() => await server.Started();

    public ValueTask DisposeAsync()
    {
        opened.ForEach(table => table.Dispose());
        return default;
    }

    [Fact]
    public async Task A_row_is_read_as_it_was_written_and_only_at_the_current_version()
    {
        var table = await Made();
        var empty = await table.ReadAllAsync(Token);
        Assert.Equal((0, 0), (empty.Version.Version, empty.Members.Count));

        var (first, second) = (Entry(1, ip: "fd00::7"), Entry(2));
        first.AddSuspector(second.SiloAddress, Noon.AddTicks(3));
        Assert.False(await table.UpdateRowAsync(first, "", empty.Version.Next(), Token), "updated an absent row");
        Assert.True(await table.InsertRowAsync(first, empty.Version.Next(), Token));
        Assert.False(await table.InsertRowAsync(second, empty.Version.Next(), Token), "inserted at an old version");

        var one = await table.ReadRowAsync(first.SiloAddress, Token);
        var (read, etag) = Assert.Single(one.Members);
        Assert.Equal((1, first.ToFullString()), (one.Version.Version, read.ToFullString()));
        Assert.Equal(first.SuspectTimes, read.SuspectTimes);
        Assert.Empty((await table.ReadRowAsync(second.SiloAddress, Token)).Members);
        Assert.False(await table.InsertRowAsync(first, one.Version.Next(), Token), "inserted a row twice");

        first.Status = SiloStatus.Dead;
        Assert.False(await table.UpdateRowAsync(first, etag, empty.Version.Next(), Token), "updated at an old version");
        Assert.Equal(one.Version, (await table.ReadAllAsync(Token)).Version);
        Assert.True(await table.UpdateRowAsync(first, etag, one.Version.Next(), Token));
        var two = await table.ReadAllAsync(Token);
        Assert.Equal((2, SiloStatus.Dead), (two.Version.Version, Assert.Single(two.Members).Item1.Status));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Of_silos_that_start_together_none_undoes_another_s_row(bool mapIsMadeForThem)
    {
        await (mapIsMadeForThem ? MakeEmptyMap() : Task.CompletedTask);
        var silos = Enumerable.Range(1, 8).Select(number => (number, Table: Open())).ToList();
        await Task.WhenAll(silos.Select(async silo =>
        {
            await silo.Table.InitializeMembershipTableAsync(true, Token);
            await Insert(silo.Table, Entry(silo.number));
        }));

        var all = await Open().ReadAllAsync(Token);
        Assert.Equal((8, 8), (all.Version.Version, all.Members.Count));
    }

    [Fact]
    public async Task Racing_writers_win_each_version_once_and_lose_no_update_under_heartbeats()
    {
        const int Writers = 6, Rounds = 5;
        var (table, counter, won) = (await Made(), Entry(1), new ConcurrentBag<int>());
        await Insert(table, counter);
        var writing = Task.WhenAll(Enumerable.Range(0, Writers).Select(_ => Open()).ToList().Select(async writer =>
        {
            for (var wins = 0; wins < Rounds;)
            {
                var now = await writer.ReadAllAsync(Token);
                var (row, etag) = Assert.Single(now.Members);

                // The row and the version are of one instant.
                Assert.Equal(now.Version.Version - 1, row.FaultZone);
                row.FaultZone++;
                if (await writer.UpdateRowAsync(row, etag, now.Version.Next(), Token))
                {
                    won.Add(now.Version.Version);
                    wins++;
                }
            }
        }));
        while (!writing.IsCompleted)
        {
            await table.UpdateIAmAliveAsync(
                new() { SiloAddress = counter.SiloAddress, IAmAliveTime = DateTime.UtcNow }, Token);
        }

        await writing;
        Assert.Equal(Enumerable.Range(1, Writers * Rounds), won.Order());
        Assert.Equal(Writers * Rounds, (await table.ReadAllAsync(Token)).Members[0].Item1.FaultZone);
    }

    [Fact]
    public async Task A_heartbeat_changes_only_its_time_and_fails_no_write_that_was_read_before_it()
    {
        var (table, entry) = (await Made(), Entry(1));
        await Insert(table, entry);
        var before = await table.ReadAllAsync(Token);

        entry.IAmAliveTime = Noon.AddHours(1);
        await table.UpdateIAmAliveAsync(
            new() { SiloAddress = entry.SiloAddress, IAmAliveTime = entry.IAmAliveTime }, Token);

        var after = await table.ReadAllAsync(Token);
        Assert.Equal((before.Version, entry.ToFullString()), (after.Version, after.Members[0].Item1.ToFullString()));
        Assert.True(await table.UpdateRowAsync(entry, before.Members[0].Item2, before.Version.Next(), Token));
    }

    [Fact]
    public async Task A_clean_up_takes_only_the_dead_that_nobody_has_spoken_of_since()
    {
        var table = await Made();
        MembershipEntry[] entries =
            [Entry(1, SiloStatus.Dead), Entry(2, SiloStatus.Dead), Entry(3, SiloStatus.Joining), Entry(4)];
        entries[1].AddSuspector(entries[3].SiloAddress, Noon.AddDays(2));
        foreach (var entry in entries)
        {
            await Insert(table, entry);
        }

        await table.UpdateIAmAliveAsync(Entry(5), Token);
        var before = await table.ReadAllAsync(Token);
        await table.CleanupDefunctSiloEntriesAsync(Noon.AddDays(1), Token);

        var after = await table.ReadAllAsync(Token);
        Assert.Equal(["silo-2", "silo-3", "silo-4"], after.Members.Select(row => row.Item1.SiloName).Order());
        Assert.False(await table.UpdateRowAsync(entries[0], "", before.Version.Next(), Token), "a row came back");
        var stored =
            await server.Admin.ReadNamespacedConfigMapAsync(name, ApiServer.Namespace, cancellationToken: Token);
        Assert.Equal(3, stored.Data.Keys.Count(key => key.StartsWith("alive.", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task A_table_that_is_made_anew_takes_no_write_that_was_read_from_the_old_one()
    {
        var table = await Made();
        var old = await table.ReadAllAsync(Token);
        await Insert(table, Entry(1));
        await table.DeleteMembershipTableEntriesAsync("blue", Token);
        Assert.Empty((await table.ReadAllAsync(Token)).Members);
        Assert.False(await table.InsertRowAsync(Entry(2), old.Version.Next(), Token));

        await table.InitializeMembershipTableAsync(true, Token);
        Assert.False(await table.InsertRowAsync(Entry(2), old.Version.Next(), Token));
    }

    [Fact]
    public async Task Two_rights_serve_a_silo_and_one_a_client_which_finds_the_active_gateways()
    {
        var silo = Open(await server.KubeConfigThatMay(name, "get", "patch"));
        var refusal =
            await Assert.ThrowsAsync<OrleansException>(() => silo.InitializeMembershipTableAsync(true, Token));
        Assert.Contains($"refused to create the ConfigMap overlay/{name}", refusal.Message, StringComparison.Ordinal);

        await MakeEmptyMap();
        await silo.InitializeMembershipTableAsync(true, Token);
        var hidden = Entry(3);
        hidden.ProxyPort = 0;
        foreach (var entry in (MembershipEntry[])[Entry(1), Entry(2, SiloStatus.Joining), hidden])
        {
            await Insert(silo, entry);
        }

        var gateways = new KubernetesGateways(
            Open(await server.KubeConfigThatMay(name, "get")), Options.Create(new GatewayOptions()));
        Assert.Equal(
            ["gwy.tcp://127.0.0.1:30001/1"], (await gateways.GetGatewaysAsync(Token)).Select(gateway => $"{gateway}"));
    }

    [Fact]
    public async Task Another_cluster_s_table_and_one_that_cannot_change_are_errors_and_no_lost_races()
    {
        var table = await Made();
        var other = await Assert.ThrowsAsync<OrleansConfigurationException>(
            () => Open(cluster: "green").InitializeMembershipTableAsync(true, Token));
        Assert.Contains("ClusterId 'blue'", other.Message, StringComparison.Ordinal);

        var freeze = new V1Patch("""{ "immutable": true }""", V1Patch.PatchType.MergePatch);
        await server.Admin.PatchNamespacedConfigMapAsync(freeze, name, ApiServer.Namespace, cancellationToken: Token);
        var frozen = await Assert.ThrowsAsync<OrleansException>(() => Insert(table, Entry(1)));
        Assert.Contains("immutable", frozen.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_console_finds_an_application_that_configuration_put_in_a_ConfigMap()
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Configuration.AddInMemoryCollection(new Dictionary<string, string?>
        {
            ["Orleans:ServiceId"] = "Shop",
            ["Orleans:ClusterId"] = "v1.2",
            ["Orleans:Clustering:ProviderType"] = "Kubernetes",
            ["Orleans:Clustering:KubeConfig"] = server.KubeConfig,
        });
        builder.UseOrleans(silo => silo
            .ConfigureEndpoints(IPAddress.Loopback, Ports.Free(IPAddress.Loopback), Ports.Free(IPAddress.Loopback))
            .AddOverlayGrainStorageAsDefault());
        using var host = builder.Build();
        await host.StartAsync(Token);
        await host.Services.GetRequiredService<OverlayClient>().Create(
            "orders", Blueprint.Parse("dex"), cancellation: Token);

        const string Where = "kubernetes://overlay/orleans-shop-v1-2";
        var status = await Console("--cluster", Where, "status");
        status.Refused(1, "there is no overlay 'default'; use --overlay with one of: ");
        Assert.Contains("orders", status.Error, StringComparison.Ordinal);
        (await Console("--cluster", Where, "--cluster-id", "v1.1", "list")).Refused(2, "ClusterId=v1.2");
        (await Console("--cluster", "kubernetes://absent", "list")).Refused(3, "no silo has made a table");
        await host.StopAsync(Token);
    }

    [Theory]
    [InlineData("emptied")]
    [InlineData("deleted")]
    [InlineData("deleted, and made anew for silos that may not")]
    public async Task An_application_writes_its_table_back_and_serves_its_keys_again(string harm)
    {
        await MakeEmptyMap();
        var kubeConfig = harm == "deleted" ? server.KubeConfig : await server.KubeConfigThatMay(name, "get", "patch");
        using var first = await StartSilo(kubeConfig);
        using var second = await StartSilo(kubeConfig);
        var overlay = await first.Services.GetRequiredService<OverlayClient>().Create(
            "orders", Blueprint.Parse("dex"), cancellation: Token);
        await overlay.Keys.PutString("k", "kept", cancellation: Token);
        await Until("each silo has read both rows", () => ((IHost[])[first, second]).All(host =>
            host.Services.GetRequiredService<TableGuard>().Rows.Count == 2));
        var table = Open();
        var before = await table.ReadAllAsync(Token);

        await (harm == "emptied"
            ? table.DeleteMembershipTableEntriesAsync("blue", Token)
            : server.Admin.DeleteNamespacedConfigMapAsync(name, ApiServer.Namespace, cancellationToken: Token));
        if (harm.EndsWith("may not", StringComparison.Ordinal))
        {
            await Until("a silo is refused", () => !first.Services.GetRequiredService<TableGuard>().IsReachable);
            await MakeEmptyMap();
        }

        await Until("the table is ahead of the lost one", async () =>
            (await table.ReadAllAsync(Token)).Version.Version > before.Version.Version);
        Assert.Equal(Rows(before), Rows(await table.ReadAllAsync(Token)));
        var read = await Console("--cluster", $"kubernetes://{name}", "--overlay", "orders", "get", "k");
        Assert.Equal("kept", read.Ok().Text.TrimEnd());
        await Task.WhenAll(first.StopAsync(Token), second.StopAsync(Token));

        static IEnumerable<string> Rows(MembershipTableData data) =>
            data.Members.Select(row => $"{row.Item1.SiloAddress} {row.Item1.Status} {row.Item1.ProxyPort}").Order();
    }

    private static MembershipEntry Entry(int number, SiloStatus status = SiloStatus.Active, string? ip = null) => new()
    {
        SiloAddress = SiloAddress.New(IPAddress.Parse(ip ?? "127.0.0.1"), 11110 + number, number),
        SiloName = $"silo-{number}",
        HostName = "höst \"1\"",
        RoleName = "role",
        UpdateZone = 2,
        Status = status,
        ProxyPort = 30000 + number,
        StartTime = Noon,
        IAmAliveTime = Noon.AddSeconds(1),
    };

    private static Task Insert(KubernetesMembershipTable table, MembershipEntry entry) => Until(
        $"{entry.SiloName} is in the table",
        async () => await table.InsertRowAsync(entry, (await table.ReadAllAsync(Token)).Version.Next(), Token));

    private Task<Ran> Console(params string[] arguments)
    {
        ProcessStartInfo start = Programs.Console(arguments);
        start.Environment["KUBECONFIG"] = server.KubeConfig;
        return Programs.Run(start);
    }

    private async Task<IHost> StartSilo(string kubeConfig)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => silo
            .UseKubernetesClustering(options => (options.ConfigMap, options.KubeConfig) = (name, kubeConfig))
            .Configure<ClusterOptions>(options => (options.ServiceId, options.ClusterId) = ("shop", "blue"))
            .ConfigureEndpoints(IPAddress.Loopback, Ports.Free(IPAddress.Loopback), Ports.Free(IPAddress.Loopback))
            .AddOverlay());
        var host = builder.Build();
        await host.StartAsync(Token);
        return host;
    }

    private Task<V1ConfigMap> MakeEmptyMap() =>
        server.Admin.CreateNamespacedConfigMapAsync(new() { Metadata = new() { Name = name } }, ApiServer.Namespace);

    private async Task<KubernetesMembershipTable> Made()
    {
        var table = Open();
        await table.InitializeMembershipTableAsync(true, Token);
        return table;
    }

    private KubernetesMembershipTable Open(string? kubeConfig = null, string cluster = "blue")
    {
        var options =
            new KubernetesClusteringOptions { ConfigMap = name, KubeConfig = kubeConfig ?? server.KubeConfig };
        opened.Add(new(
            Options.Create(options), Options.Create(new ClusterOptions { ServiceId = "shop", ClusterId = cluster })));
        return opened[^1];
    }
}
