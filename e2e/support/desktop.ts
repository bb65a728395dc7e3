import dbus from 'dbus-next';

const { Message, Variant } = dbus;

/** Plays the desktop's part on the session bus: it hosts the app's real tray item, and gets its notifications. */
export class Desktop {
  notifications = [];

  static async start() {
    const desktop = new Desktop();
    desktop.bus = dbus.sessionBus();
    desktop.bus.addMethodHandler((message) => desktop.answer(message));
    await desktop.bus.requestName('org.freedesktop.Notifications', 0);
    await desktop.bus.requestName('org.kde.StatusNotifierWatcher', 0);
    return desktop;
  }

  answer(message) {
    const reply = (signature = '', ...body) => {
      this.bus.send(Message.newMethodReturn(message, signature, body));
      return true;
    };
    switch (message.member) {
      case 'RegisterStatusNotifierItem': {
        const [name] = message.body;
        this.item = name.startsWith('/')
          ? { destination: message.sender, path: name }
          : { destination: name, path: '/StatusNotifierItem' };
        return reply();
      }
      case 'Get':
        return reply('v', new Variant('b', true));
      case 'GetAll':
        return reply('a{sv}', {});
      case 'GetCapabilities':
        return reply('as', ['body', 'body-markup', 'actions']);
      case 'GetServerInformation':
        return reply('ssss', 'tests', 'tests', '1', '1.2');
      case 'Notify':
        return reply('u', this.notifications.push({ title: message.body[3], body: message.body[4] }));
      case 'CloseNotification': {
        const closed = this.notifications[message.body[0] - 1];
        if (closed) closed.isClosed = true;
        return reply();
      }
      default:
        return false;
    }
  }

  titles() {
    return this.notifications.map(({ title }) => title);
  }

  /** The titles of the notifications that the app has not taken back. */
  showing() {
    return this.notifications.filter(({ isClosed }) => !isClosed).map(({ title }) => title);
  }

  async call(path, name, member, signature, ...body) {
    return (
      await this.bus.call(
        new Message({ destination: this.item.destination, path, interface: name, member, signature, body }),
      )
    ).body;
  }

  async property(name) {
    const [variant] = await this.call(
      this.item.path,
      'org.freedesktop.DBus.Properties',
      'Get',
      'ss',
      'org.kde.StatusNotifierItem',
      name,
    );
    return variant.value;
  }

  async tooltip() {
    return (await this.property('ToolTip')).slice(2).join('');
  }

  /** Every item of the tray's menu, with a label such as "tank — Healthy > Eject". */
  async items() {
    if (!this.item) return [];
    const [, root] = await this.call(
      await this.property('Menu'),
      'com.canonical.dbusmenu',
      'GetLayout',
      'iias',
      0,
      -1,
      [],
    );
    const below = ([, , children], prefix) =>
      children.flatMap(({ value }) => {
        const label = prefix + (value[1].label?.value ?? '').replaceAll('__', '_').trim();
        return [{ id: value[0], label }, ...below(value, `${label} > `)];
      });
    return below(root, '');
  }

  async menu() {
    return (await this.items()).map(({ label }) => label).join('\n');
  }

  /** Waits for an item, and clicks it. A menu that is rebuilt in between refuses the old id, so that is retried. */
  async click(pattern) {
    for (
      const deadline = Date.now() + 30_000;
      Date.now() < deadline;
      await new Promise((next) => setTimeout(next, 50))
    ) {
      const item = (await this.items()).find(({ label }) => pattern.test(label));
      const menu = item && (await this.property('Menu'));
      const event = () =>
        this.call(menu, 'com.canonical.dbusmenu', 'Event', 'isvu', item.id, 'clicked', new Variant('i', 0), 0);
      if (item && (await event().catch(() => null))) return;
    }
    throw new Error(`The tray has no ${pattern}:\n${await this.menu()}`);
  }

  stop() {
    this.bus.disconnect();
  }
}
