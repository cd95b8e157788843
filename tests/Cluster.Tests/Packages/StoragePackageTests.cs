using System.Net;
using System.Text.Json.Nodes;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>An application that has the storage package alone, on real processes, as the console sees it.</summary>
public sealed class StoragePackageTests : IAsyncDisposable
{
    private const string Notes = "--overlay=grains-notes";

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-storing-");
    private readonly List<RunningProgram> started = [];
    private int? primary;
    private int gateway;

    [Fact]
    public async Task The_console_reads_dumps_and_restores_its_states()
    {
        var silo = await Start("Storing", "one");
        Assert.Equal("stored", await silo.Ask("store"));
        Assert.Equal("one", (string?)(await Json("cluster", "status"))["silos"]![0]!["name"]);
        var key = (await Console(Notes, "keys")).Ok().Text.Split('\n')[0].Trim();
        var state = (await Console(Notes, "get", key)).Ok().Bytes;
        var dump = Path.Combine(folder.FullName, "dump.jsonl");

        (await Console("dump", "--all", dump)).Ok();
        (await Console("drop", "grains-notes")).Ok();
        (await Console("load", dump)).Ok();

        Assert.Equal(state, (await Console(Notes, "get", key)).Ok().Bytes);
        Assert.Equal("stored", await silo.Ask("store"));
        Assert.Equal(40, (int)(await Json(Notes, "status", "--wait", "60"))["keys"]!);
        (await Console(Notes, "join", "a")).Refused(2, "give them the package OrleansOverlay.Silo");
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task The_console_recovers_it_without_a_silo_that_does_not_return()
    {
        var first = await Start("Storing", "one", FolderOf("one"));
        var second = await Start("Storing", "two", FolderOf("two"));
        Assert.Equal("stored", await first.Ask("store"));
        await Json(Notes, "status", "--wait", "60");
        first.Process.Kill();
        second.Process.Kill();
        await Task.WhenAll(first.Ended(), second.Ended());

        primary = null;
        await Start("Storing", "one", FolderOf("one"));
        Assert.Equal("two", (string?)Assert.Single((await Json(Notes, "status"))["waitingFor"]!.AsArray()));
        (await Console("recover", "--without", "two")).Ok();

        Assert.Equal(20, (int)(await Json(Notes, "status", "--wait", "60"))["keys"]!);
    }

    /// <summary>The silo package is only referenced: the application names nothing of it, and never calls <c>AddOverlay</c>.</summary>
    [Fact]
    public async Task A_silo_with_the_silo_package_shares_the_keys_and_hosts_all_the_nodes()
    {
        var storing = await Start("Storing", "storing");
        Assert.Equal("stored", await storing.Ask("store"));
        var whole = await Start("Adopting", "whole");

        (await Console(Notes, "join", "a", "b", "c", "d")).Ok();

        var silos = (await Json(Notes, "status", "--wait", "60"))["silos"]!.AsArray();
        Assert.Equal(
            [("whole", 4, 20), ("storing", 0, 20)],
            silos.Select(silo => ((string)silo!["name"]!, (int)silo["nodes"]!, (int)silo["keysHeld"]!)));

        whole.Process.StandardInput.Close();
        Assert.Equal(0, await whole.Ended());
        Assert.Equal(20, (int)(await Json(Notes, "status", "--wait", "60"))["keys"]!);
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(started.Select(program => program.DisposeAsync().AsTask()));
        folder.Delete(recursive: true);
    }

    private string FolderOf(string name) => $"--Overlay:DataDirectory={Path.Combine(folder.FullName, name)}";

    private Task<Ran> Console(params string[] arguments) =>
        Programs.Run(Programs.Console([$"--cluster=127.0.0.1:{gateway}", "--cluster-id=notes", .. arguments]));

    private async Task<JsonNode> Json(params string[] arguments) => (await Console([.. arguments, "--json"])).Ok().Json;

    /// <summary>The first silo keeps the membership, and is the console's gateway.</summary>
    private async Task<RunningProgram> Start(string build, string name, params string[] settings)
    {
        var (port, ownGateway) = (Ports.Free(IPAddress.Loopback), Ports.Free(IPAddress.Loopback));
        if (primary is null)
        {
            (primary, gateway) = (port, ownGateway);
        }

        var program = new RunningProgram(Programs.Built(
            Path.Combine("tests", "Applications", build), "notes",
            [
                "--Orleans:GrainStorage:notes:ProviderType=Overlay", "--Orleans:ClusterId=notes", $"--Orleans:Name={name}",
                $"--port={port}", $"--gateway={ownGateway}", $"--primary={primary}", .. settings,
            ]));
        started.Add(program);
        Assert.Equal("ready", await program.NextLine());
        return program;
    }
}
