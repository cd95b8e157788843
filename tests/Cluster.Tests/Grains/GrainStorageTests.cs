using System.Security.Cryptography;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Storage;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

public sealed class GrainStorageTests(GrainStorageTests.Providers silo) : IClassFixture<GrainStorageTests.Providers>
{
    private const int Large = 3 << 20;

    private readonly GrainId grain = GrainId.Create("note", $"{Guid.NewGuid():n}");
    private readonly IGrainStorage storage = silo["a.b"];

    [Theory]
    [InlineData(5, 1)]
    [InlineData(5000, 1)]
    [InlineData(5, Large)]
    public async Task A_write_or_a_clear_with_a_stale_ETag_is_refused(int keyLength, int size)
    {
        var id = GrainId.Create($"note-{size}", new string('k', keyLength));
        var (first, second) = (await Read(storage, "a", id), await Read(storage, "a", id));
        Assert.Equal((false, null, 0), (first.RecordExists, first.ETag, first.State!.Bytes.Length));
        await storage.ClearStateAsync("a", id, first);
        first.State = Blob.Of(size);
        await storage.WriteStateAsync("a", id, first);
        second.State = Blob.Of(size);
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("a", id, second));
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.ClearStateAsync("a", id, second));

        second = await Read(storage, "a", id);
        Assert.Equal((true, first.ETag, false), (second.RecordExists, second.ETag, (await Read(storage, "b", id)).RecordExists));
        Assert.Equal(first.State.Bytes, second.State!.Bytes);
        await storage.ClearStateAsync("a", id, second);
        Assert.Equal((false, null, 0), (second.RecordExists, second.ETag, second.State!.Bytes.Length));
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("a", id, first));
    }

    [Fact]
    public async Task No_two_providers_state_names_or_grain_ids_meet_in_one_key()
    {
        (IGrainStorage Storage, string State, GrainId Grain)[] places =
        [
            .. Providers.Names.Select(name => (silo[name], "s", grain)),
            .. ((string[])["s\ud800", "s\ud801", "s\ufffd", "s%fffd", "s/note", "s:"]).Select(state => (storage, state, grain)),
            .. ((byte[][])[[0xfe], [0xff], [.. "\ufffd"u8], [.. "FF"u8], [.. "%ff"u8], [.. "/"u8]]).SelectMany(bytes => new[]
            {
                (storage, "s", new GrainId(grain.Type, new IdSpan(bytes))),
                (storage, "s", new GrainId(new GrainType(bytes), grain.Key)),
            }),
        ];

        foreach (var (index, place) in places.Index())
        {
            Assert.False((await Read(place.Storage, place.State, place.Grain)).RecordExists, $"place {index} has an earlier one's state");
            await place.Storage.WriteStateAsync(place.State, place.Grain, new GrainState<Blob>(Blob.Of(1)));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2000)]
    public async Task What_release_0_1_stored_is_read_by_each_provider_that_could_until_that_one_replaces_it(int keyLength)
    {
        var (id, old) = (GrainId.Create("old note", new string('é', keyLength)), Blob.Of(10));
        var key = $"my%20state/old%20note/{id.Key}";
        key = keyLength == 1 ? key : Convert.ToHexString(SHA256.HashData(System.Text.Encoding.UTF8.GetBytes(key)));
        var (storage, other, keys) = (silo[$"old.{keyLength}"], silo[$"old-{keyLength}"], await silo.KeysOf($"old-{keyLength}"));
        await keys.Put(key, silo.Serializer.Serialize(old).ToArray(), cancellation: Token);

        var (mine, stale) = (await Read(storage, "my state", id), await Read(storage, "my state", id));
        Assert.Equal(old.Bytes, mine.State!.Bytes);
        mine.State = Blob.Of(20);
        await storage.WriteStateAsync("my state", id, mine);
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("my state", id, stale));
        await storage.ClearStateAsync("my state", id, mine);
        Assert.False((await Read(storage, "my state", id)).RecordExists);
        await storage.WriteStateAsync("my state", id, mine);
        Assert.Equal(old.Bytes, (await Read(other, "my state", id)).State!.Bytes);
    }

    [Fact]
    public async Task Where_release_0_1_stored_nothing_an_absent_state_is_not_looked_for_under_its_old_key()
    {
        await Read(storage, "s", grain);
        await Until("the provider has looked through its keys", () => ((OverlayGrainStorage)storage).Released.AreAbsent);
        var key = StateKeys.Released("s", grain);
        await silo.Keys.Put(key, [1], cancellation: Token);

        var state = await Read(storage, "s", grain);

        await silo.Keys.Delete(key, cancellation: Token);
        Assert.False(state.RecordExists);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(Large)]
    public async Task A_state_is_copied_from_the_previous_provider_which_never_changes_and_a_cleared_one_stays_cleared(int size)
    {
        var (moved, previous, old) = (silo["moved"], silo["chosen"], new GrainState<Blob>(Blob.Of(size)));
        await previous.WriteStateAsync("s", grain, old);
        Assert.False((await Read(moved, "other", grain)).RecordExists);

        var reads = await Task.WhenAll(Read(moved, "s", grain), Read(moved, "s", grain));
        Assert.All(reads, read => Assert.Equal(old.State!.Bytes, read.State!.Bytes));
        Assert.NotNull(await (await silo.KeysOf("moved")).Get(StateKeys.Of("moved", "s", grain), Token));
        reads[0].State = Blob.Of(20);
        await moved.WriteStateAsync("s", grain, reads[0]);
        await Assert.ThrowsAsync<InconsistentStateException>(() => moved.WriteStateAsync("s", grain, reads[1]));
        Assert.Equal(20, (await Read(moved, "s", grain)).State!.Bytes.Length);

        await moved.ClearStateAsync("s", grain, reads[0]);
        Assert.False((await Read(moved, "s", grain)).RecordExists);
        Assert.Equal(old.ETag, (await Read(previous, "s", grain)).ETag);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(Large)]
    public async Task A_call_that_is_cancelled_already_does_nothing(int size)
    {
        var (state, cancelled) = (new GrainState<Blob>(Blob.Of(size)), new CancellationToken(canceled: true));
        await storage.WriteStateAsync("s", grain, state);
        var etag = state.ETag;

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => storage.ReadStateAsync("s", grain, state, cancelled));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => storage.WriteStateAsync("s", grain, state, cancelled));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => storage.ClearStateAsync("s", grain, state, cancelled));
        Assert.Equal(etag, (await Read(storage, "s", grain)).ETag);
    }

    [Fact]
    public async Task A_state_of_16_MiB_is_replaced_whole_under_its_readers_and_leaves_nothing_behind()
    {
        var before = (await silo.Keys.Status(Token)).Keys;
        var state = new GrainState<Blob>(Blob.Of(16 << 20, fill: 0));
        await storage.WriteStateAsync("s", grain, state);
        state.State = Blob.Of((16 << 20) + 1);
        var refusal = await Assert.ThrowsAnyAsync<Exception>(() => storage.WriteStateAsync("s", grain, state));
        Assert.Contains("the limit is 16,777,216", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(16 << 20, (await Read(storage, "s", grain)).State!.Bytes.Length);

        var writes = Task.Run(async () =>
        {
            foreach (var round in Enumerable.Range(1, 12))
            {
                (state.State, state.ETag) = (Blob.Of(round % 4 == 2 ? 10 : Large, (byte)round), round % 3 == 0 ? "*" : state.ETag);
                await storage.WriteStateAsync("s", grain, state);
            }
        }, Token);
        while (!writes.IsCompleted)
        {
            var read = (await Read(storage, "s", grain)).State!.Bytes;
            Assert.False(read.AsSpan().ContainsAnyExcept(read[0]), "a read mixed two states");
        }

        await writes;
        await storage.ClearStateAsync("s", grain, state);
        Assert.Equal(before, (await silo.Keys.Status(Token)).Keys);
    }

    [Fact]
    public async Task The_second_sweep_takes_the_parts_that_a_dead_write_left_and_spares_those_in_use()
    {
        var (key, state) = (StateKeys.Of("a.b", "s", grain), new GrainState<Blob>(Blob.Of(Large)));
        await storage.WriteStateAsync("s", grain, state);
        var before = (await silo.Keys.Status(Token)).Keys;
        var dead = new LargeValues.PendingWrite(
            key, LargeValues.Manifest.In((await silo.Keys.Get(key, Token))?.Value), new LargeValues.Manifest(Guid.NewGuid(), Large));
        await silo.Keys.PutJson(StateKeys.Pending(Guid.NewGuid()), dead, options: new(), cancellation: Token);
        await silo.Keys.Put(StateKeys.Part(dead.New!.Id, 1), [1], cancellation: Token);

        var values = new LargeValues(silo.Keys, TimeProvider.System);
        var pending = await values.Sweep([], Token);
        Assert.Equal(before + 2, (await silo.Keys.Status(Token)).Keys);
        await values.Sweep(pending, Token);
        Assert.Equal(before, (await silo.Keys.Status(Token)).Keys);
        Assert.Equal(state.State!.Bytes, (await Read(storage, "s", grain)).State!.Bytes);

        await silo.Keys.Delete(StateKeys.Part(dead.Old!.Id, 2), cancellation: Token);
        Assert.Contains("is missing", (await Assert.ThrowsAnyAsync<Exception>(() => Read(storage, "s", grain))).Message);
    }

    private static async Task<GrainState<Blob>> Read(IGrainStorage storage, string name, GrainId grain)
    {
        var state = new GrainState<Blob>();
        await storage.ReadStateAsync(name, grain, state);
        return state;
    }

    public sealed class Blob
    {
        public byte[] Bytes { get; init; } = [];

        public static Blob Of(int size) => new() { Bytes = RandomNumberGenerator.GetBytes(size) };

        public static Blob Of(int size, byte fill) => new() { Bytes = [.. Enumerable.Repeat(fill, size)] };
    }

    /// <summary>Providers that keep states byte for byte. Those in <see cref="Names"/> share the overlay grains-a-b.</summary>
    public sealed class Providers : IAsyncLifetime, IGrainStorageSerializer
    {
        public static readonly string[] Names = ["a.b", "a-b", "a_b", "chosen"];

        private SiloHere silo = null!;

        public StoreClient Keys { get; private set; } = null!;

        public IGrainStorageSerializer Serializer => this;

        public IGrainStorage this[string name] => silo.Services.GetRequiredKeyedService<IGrainStorage>(name);

        public async ValueTask InitializeAsync()
        {
            string[] apart = ["old.1", "old-1", "old.2000", "old-2000", "moved"];
            silo = await SiloHere.Start(builder => Array.ForEach([.. Names, .. apart], name =>
                builder.AddOverlayGrainStorage(name, options =>
                {
                    options.GrainStorageSerializer = this;
                    options.OverlayName = name == "chosen" ? "grains-a-b" : null;
                    options.PreviousProvider = name == "moved" ? "chosen" : null;
                })));
            Keys = await KeysOf("a-b");
        }

        public async Task<StoreClient> KeysOf(string provider) =>
            (await silo.Services.GetRequiredService<OverlayClient>().Open($"grains-{provider}")).Keys;

        public ValueTask DisposeAsync() => silo.DisposeAsync();

        public BinaryData Serialize<T>(T? input) => new((input as Blob)!.Bytes);

        public T Deserialize<T>(BinaryData input) => (T)(object)new Blob { Bytes = input.ToArray() };
    }
}
