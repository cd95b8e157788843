using System.Net;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The steps of docs/guides/from-redis.md.</summary>
[Trait("Size", "Sweep")]
public sealed class BankMoveTests
{
    [Fact]
    public async Task The_bank_moves_from_Redis_with_every_state_and_reminder_and_never_writes_there_again()
    {
        await using var redis = new RedisServer();
        await using var bank = new BankCluster(size: 1);
        await redis.Start();
        var address = new Uri(redis.Address).Authority;
        bank.Settings = [$"--Redis={address}"];
        await bank.StartAll();
        await bank.Open();
        await bank.Do(HttpMethod.Post, "/accounts/0/pay/1/300");

        // This customer has no reminder, so only a call reads its state.
        await bank.Do(HttpMethod.Post, "/customers/99/visits");
        await bank.StopAll();
        var written = await Changes(address);

        bank.Settings = [$"--MovingFromRedis={address}"];
        await bank.StartAll();
        await bank.Do(HttpMethod.Post, "/accounts/1/pay/2/50");
        await bank.AssertWhole();
        await bank.ReadCustomer(99);
        var copied = await Programs.ConsoleHere(
            "--cluster", bank.Gateway, "--cluster-id=bank-1", "--overlay=grains-Default", "keys");
        var states = await RedisCli(address, "--scan", "--pattern", "bank/state/*");
        Assert.Equal(states.Split('\n').Length, copied.Ok().Text.Split('\n').Length);
        await bank.StopAll();
        Assert.Equal(written, await Changes(address));

        await redis.Kill();
        bank.Settings = [];
        await bank.StartAll();
        await bank.AssertWhole();
        Assert.Equal(1, (await bank.ReadCustomer(99)).Visits);

        // The payee is credited first, and that is undone.
        Assert.Equal(HttpStatusCode.Conflict, await bank.TrySend(0, HttpMethod.Post, "/accounts/2/pay/0/2000"));
        Assert.Equal([700, 1250, 1050, 1000], (await bank.Read<int[]>("/accounts")).Take(4));
    }

    private static async Task<string> RedisCli(string address, params string[] arguments) =>
        (await Programs.Run(Programs.Require("redis-cli"), ["-u", $"redis://{address}", .. arguments])).Ok().Text;

    /// <summary>Redis counts every change, and never saves here.</summary>
    private static async Task<string> Changes(string address) =>
        (await RedisCli(address, "info", "persistence")).Split('\n')
        .Single(line => line.StartsWith("rdb_changes_since_last_save:", StringComparison.Ordinal));
}
