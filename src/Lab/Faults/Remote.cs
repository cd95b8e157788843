using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Stands in for an object in another process, as a grain reference does, and sends each call over the <see cref="FaultyNetwork"/>.
/// </summary>
[SuppressMessage("Performance", "CA1852", Justification = "DispatchProxy derives from it at run time.")]
internal class Remote : DispatchProxy
{
    private static readonly ConcurrentDictionary<Type, Func<Remote, string, Func<object?>, object?>> Callers = [];

    private (FaultyNetwork Network, Process From, Process To, object Target) line;

    public static T To<T>(T target, FaultyNetwork network, Process from, Process to)
        where T : class
    {
        var proxy = Create<T, Remote>();
        ((Remote)(object)proxy).line = (network, from, to, target);
        return proxy;
    }

    protected override object? Invoke(MethodInfo? targetMethod, object?[]? args) => Callers.GetOrAdd(targetMethod!.ReturnType, CallerFor)(
        this, args is [_, Protocols.Store.StoreRequest request] ? request.GetType().Name : targetMethod.Name,
        () => targetMethod.Invoke(line.Target, BindingFlags.DoNotWrapExceptions, null, args, null));

    private static Func<Remote, string, Func<object?>, object?> CallerFor(Type result) =>
        result == typeof(void) ? OneWay
        : result == typeof(Task) ? (remote, name, run) => Call<bool>(remote, name, () => Ended((Task)run()!))
        : typeof(Remote).GetMethod(result.IsValueType ? nameof(CallForValue) : nameof(Call), BindingFlags.NonPublic | BindingFlags.Static)!
            .MakeGenericMethod(result.GenericTypeArguments).CreateDelegate<Func<Remote, string, Func<object?>, object?>>();

    private static object? OneWay(Remote remote, string name, Func<object?> run)
    {
        remote.line.Network.Send(remote.line.From, remote.line.To, name, () => Task.FromResult(run()));
        return null;
    }

    private static Task<T> Call<T>(Remote remote, string name, Func<object?> run) =>
        remote.line.Network.Call(remote.line.From, remote.line.To, name, () => (Task<T>)run()!);

    [SuppressMessage("Performance", "CA1859", Justification = "A proxy returns its results boxed.")]
    private static object CallForValue<T>(Remote remote, string name, Func<object?> run) =>
        new ValueTask<T>(Call<T>(remote, name, () => ((ValueTask<T>)run()!).AsTask()));

    private static async Task<bool> Ended(Task task)
    {
        await task;
        return true;
    }
}
