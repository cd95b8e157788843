using System.Collections.Concurrent;
using System.Reflection;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>A range, and the host that the topology wants it on.</summary>
internal readonly record struct Claim(KeyRange Range, HostId Owner);

/// <summary>Stores on real threads, with no overlay: a test makes the claims. Every call passes through the Orleans serializer.</summary>
internal sealed class Rig : IDisposable
{
    private static readonly Serializer Serializer = new ServiceCollection()
        .AddSerializer(builder => builder.AddAssembly(typeof(KeyStore).Assembly)).BuildServiceProvider().GetRequiredService<Serializer>();

    private readonly Dictionary<HostId, Silo> silos = [];
    private HostId[] live = [];
    private int views;

    public Rig(int count, int copies = 3, long budget = long.MaxValue, string kind = "dex")
    {
        Protocol = Blueprint.Parse(kind).CreateProtocol();
        foreach (var id in Enumerable.Range(1, count).Select(Host))
        {
            var memory = new MemoryBudget(budget);
            var settings = new StoreSettings(copies, memory, new MoveRate(long.MaxValue, TimeProvider.System));
            var store = new KeyStore(Protocol, () => new HostInfo(id, $"{id}", "one"), Reach<IStorePeer>, TimeProvider.System, settings);
            silos[id] = new Silo(store, memory, new TaskFactory(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler));
        }

        Client = NewClient();
    }

    public Protocol Protocol { get; }

    public StoreClient Client { get; }

    public ConcurrentQueue<Call> Calls { get; } = [];

    /// <summary>Runs before each call is delivered. It may delay the call, or fail it.</summary>
    public Func<Call, Task> Before { get; set; } = _ => Task.CompletedTask;

    /// <summary>The same, for each reply.</summary>
    public Func<Call, Task> After { get; set; } = _ => Task.CompletedTask;

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public IKeyServer this[HostId id] => Reach<IKeyServer>(id);

    public static HostId Host(int number) => new((uint)number);

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    /// <summary>Equal arcs of the ring, one for each host named.</summary>
    public static Claim[] Arcs(params int[] owners)
    {
        return [.. owners.Select((owner, index) =>
            new Claim(KeyRange.Arc(Start(index), Start(index + 1))[0], Host(owner)))];

        ulong Start(int index) => ulong.MaxValue / (ulong)owners.Length * (ulong)(index % owners.Length);
    }

    public static async Task<Refusal> RefusalOf(Func<Task> call) => (await Assert.ThrowsAsync<OverlayException>(call)).Refusal;

    public KeyStore Inside(int host) => silos[Host(host)].Store;

    public MemoryBudget BudgetOf(int host) => silos[Host(host)].Budget;

    public Task Close(int host) => InTurn(Host(host), store => store.Dispose());

    public StoreClient NewClient(StoreClientOptions? options = null) =>
        new(Protocol, id => this[id], () => Task.FromResult<IReadOnlyList<HostId>>(live), TimeProvider.System, new Random(), options);

    /// <summary>Shows the stores a new membership, and waits until they have followed the claims. The first founds the keys.</summary>
    /// <param name="members">The live hosts; all of them if null.</param>
    public async Task Census(Claim[] claims, int[]? members = null)
    {
        live = members is null ? [.. silos.Keys] : [.. members.Select(Host)];
        var view = ++views;
        await OnEach(store => store.See(view, live));
        await OnEach(store => store.Hosts.Refresh());
        var founder = silos[live[0]];
        while (view == 1 && !await founder.Turns.StartNew(founder.Store.Found).Unwrap())
        {
            await Task.Delay(5, Token);
        }

        await HandOff(claims);
    }

    /// <param name="claims">They cover the key space, or are empty for an overlay with no nodes.</param>
    public async Task HandOff(Claim[] claims)
    {
        await OnEach(store =>
        {
            foreach (var claim in claims.DefaultIfEmpty(new Claim(KeyRange.All, Owner: default)))
            {
                store.Surveyor.Want([claim.Range], claim.Owner == store.Id);
            }

            store.Populated(claims.Length > 0);
        });

        // Hosts answer at different times, and work could pass between two of them unseen, so they must be at rest twice running.
        for (var quiet = 0; quiet < 2; await Task.Delay(quiet > 0 ? 0 : 5, Token))
        {
            var statuses = await Task.WhenAll(live.Select(host => this[host].Status()));
            Assert.All(statuses, status => Assert.True(status.Serving));
            quiet = StoreStatus.Of(live, statuses).Settled ? quiet + 1 : 0;
        }
    }

    public Task<WriteResult> Put(string key, string value, long? ifVersion = null) =>
        Client.Put(key, Bytes(value), ifVersion, Token).AsTask();

    public async Task<string?> Get(string key) => await Client.Get(key, Token) is { } found ? Encoding.UTF8.GetString(found.Value) : null;

    /// <summary>Puts the keys k0, k1, ….</summary>
    public Task Fill(int keys, int valueBytes = 8) =>
        Client.PutMany(
            Enumerable.Range(0, keys).Select(index => KeyValuePair.Create($"k{index}", new byte[valueBytes])).ToAsyncEnumerable(), Token);

    public string KeyIn(KeyRange range) =>
        Enumerable.Range(0, int.MaxValue).Select(index => $"k{index}").First(key => range.Contains(Protocol.Locate(key)));

    public List<T> Sent<T>() => [.. Calls.SelectMany(call => call.Arguments).OfType<T>()];

    public void Dispose() => silos.Values.ToList().ForEach(silo => silo.Store.Stop());

    private Task InTurn(HostId host, Action<KeyStore> work) => silos[host].Turns.StartNew(() => work(silos[host].Store));

    private Task OnEach(Action<KeyStore> work) => Task.WhenAll(live.Select(host => InTurn(host, work)));

    private T Reach<T>(HostId host)
    {
        var proxy = DispatchProxy.Create<T, Line>();
        ((Line)(object)proxy!).Ends = (this, silos[host]);
        return proxy;
    }

    private static T Copy<T>(T value) => Serializer.Deserialize<T>(Serializer.SerializeToArray(value))!;

    internal sealed record Call(int Host, string Method, object?[] Arguments)
    {
        /// <summary>The round or the request that one store sends another.</summary>
        public object? Message => Arguments is [.., WriteRound or StoreRequest] ? Arguments[^1] : null;
    }

    internal sealed record Silo(KeyStore Store, MemoryBudget Budget, TaskFactory Turns);

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1852", Justification = "DispatchProxy derives from it at run time.")]
    internal class Line : DispatchProxy
    {
        public (Rig Rig, Silo Silo) Ends { get; set; }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            var type = targetMethod!.ReturnType;
            var reply = typeof(Line).GetMethod(nameof(Send), BindingFlags.NonPublic | BindingFlags.Instance)!
                .MakeGenericMethod(type.GenericTypeArguments.FirstOrDefault(typeof(bool))).Invoke(this, [targetMethod, args]);
            return type.IsValueType ? Activator.CreateInstance(type, reply) : reply;
        }

        private async Task<T> Send<T>(MethodInfo method, object?[] arguments)
        {
            var call = new Call((int)Ends.Silo.Store.Id.Value, method.Name, Array.ConvertAll(arguments, Copy));
            Ends.Rig.Calls.Enqueue(call);
            await Ends.Rig.Before(call);
            var returned = await Ends.Silo.Turns.StartNew(
                () => method.Invoke(Ends.Silo.Store, BindingFlags.DoNotWrapExceptions, null, call.Arguments, null));
            var task = returned is ValueTask<T> pending ? pending.AsTask() : (Task)returned!;
            await task;
            await Ends.Rig.After(call);
            return task is Task<T> result ? Copy(await result) : default!;
        }
    }
}
